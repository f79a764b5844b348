"""Opt-in middleware."""
