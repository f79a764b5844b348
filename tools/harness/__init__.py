"""What the tests, the benchmark and the load tools share: calls, servers, stores, a browser."""
