"""Lean WSGI requests, responses and middleware."""
