"""Caching by profile: what `response_cache` and the middleware make of the engine."""
