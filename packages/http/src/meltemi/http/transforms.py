"""Transforms."""

from meltemi.transforms import gzip_transform, response_transforms

__all__ = ["gzip_transform", "response_transforms"]
