"""Conformance, soak and limit checks. Each starts what it tests, on loopback."""
