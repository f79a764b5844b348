"""The step that the JSON encoders take for each value that is not of a type of JSON's own."""

from typing import Any


class Converter:
    """`rules[kind]` is a function that converts, and the fields if it is a plain dataclass."""

    def __init__(self, rules: Any) -> None:
        self.rules = rules

    def convert(self, value: Any) -> Any:
        """Take a value one step towards the types of JSON. Both encoders go by this rule."""
        convert, fields = self.rules[type(value)]
        # Most dataclasses hold their fields and nothing else, and so need no call and no copy.
        if fields is not None:
            members = value.__dict__
            if [*members] == fields:
                return members
        return convert(value)
