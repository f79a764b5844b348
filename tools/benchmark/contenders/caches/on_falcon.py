"""Falcon's hello world, as the yardstick for what a cache may add to a request."""

from ..on_falcon import hello

uncached = hello
