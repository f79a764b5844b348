"""Fuzzing of the parsers. A target is a function of bytes that raises on a finding."""
