"""Griffe extensions that show a class as its users meet it, rather than as it is written."""

from typing import Any

from griffe import Attribute, Class, ExprSubscript, Extension, Function, Parameter, Parameters

_PROPERTY_MAKERS = ("lazy(", "_assignable(")


class LazyAttributes(Extension):
    """Show a method under `@lazy` as an attribute."""

    def on_class_members(self, *, cls: Class, **kwargs: Any) -> None:
        for name, member in list(cls.members.items()):
            if isinstance(member, Function) and any(
                str(decorator.value) == "lazy" for decorator in member.decorators
            ):
                attribute = Attribute(name, annotation=member.returns, docstring=member.docstring)
                attribute.labels |= {"property", "cached"}
                cls.set_member(name, attribute)


class NewAsConstructor(Extension):
    """Take the arguments of a class that has no `__init__` from its `__new__`."""

    def on_class_members(self, *, cls: Class, **kwargs: Any) -> None:
        new = cls.members.get("__new__")
        if isinstance(new, Function) and "__init__" not in cls.members:
            _, *arguments = new.parameters
            parameters = Parameters(Parameter("self"), *arguments)
            cls.set_member("__init__", Function("__init__", parameters=parameters))


class PlainProperties(Extension):
    """Show a property that a call makes, such as `lazy(...)`, by its type alone."""

    def on_class_members(self, *, cls: Class, **kwargs: Any) -> None:
        for member in cls.members.values():
            if isinstance(member, Attribute) and str(member.value).startswith(_PROPERTY_MAKERS):
                member.value = None
                wrapped = member.annotation
                if isinstance(wrapped, ExprSubscript) and str(wrapped.left) == "lazy":
                    member.annotation = wrapped.slice
