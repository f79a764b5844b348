"""The parts of a file response: versions, headers and the body."""
