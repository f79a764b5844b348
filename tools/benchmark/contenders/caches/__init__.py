"""Sites whose pages are cached."""

REDIS_VARIABLE = "BENCHMARK_REDIS"
"""The environment variable with the URL of the Redis that the benchmark has started."""
