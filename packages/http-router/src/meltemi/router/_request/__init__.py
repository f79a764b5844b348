"""The routed request: what it reads, and the reply that it collects."""
