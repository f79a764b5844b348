"""The workloads, by group and by name."""

from . import basics, caches, endpoints
from .workload import Workload

__all__ = ["GROUPS", "WORKLOADS", "Workload"]

GROUPS = {
    "ordinary": endpoints.ORDINARY,
    "features": endpoints.FEATURES,
    "basics": basics.WORKLOADS,
    "caches": caches.WORKLOADS,
}
WORKLOADS = {name: workload for group in GROUPS.values() for name, workload in group.items()}
