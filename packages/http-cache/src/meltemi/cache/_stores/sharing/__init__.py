"""What the workers of one application share on one machine: versions, in a mapped file."""

from .identity import application_id
from .table import EVERYTHING, VersionTable

__all__ = ["EVERYTHING", "VersionTable", "application_id"]
