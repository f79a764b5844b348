"""Stores on the wheezy.caching contract."""
