"""Meltemi's speed, as ratios to its peers in one run. docs/performance.md has the method."""
