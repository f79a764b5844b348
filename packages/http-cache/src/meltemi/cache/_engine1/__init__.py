"""The content cache: finding, validating, rendering once, and storing pages."""
