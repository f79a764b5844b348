"""The twin of `slots.pyx`. Python has no C fields and no way to do this, so nothing is done."""


def as_slots(kind: type, *names: str) -> None:
    """Make public fields of a C type behave as `__slots__` do."""


def with_dict_speed(kind: type) -> None:
    """Let a dictionary subclass that overrides neither `[]` nor `in` do them without a call."""
