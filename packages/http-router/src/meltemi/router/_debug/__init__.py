"""The pages of debug mode."""
