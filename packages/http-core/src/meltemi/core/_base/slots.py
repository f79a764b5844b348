"""The twin of `slots.pyx`. Here a base class has no C fields, so there is nothing to do."""


def as_slots(kind: type, *names: str) -> None:
    """Make public fields of a C type behave as `__slots__` do."""
