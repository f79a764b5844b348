"""How a command fails."""


class CommandError(Exception):
    """A failure whose text is all that the user needs to see."""
