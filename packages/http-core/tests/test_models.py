import json
import subprocess
import sys
from dataclasses import InitVar, dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from enum import Enum
from typing import Annotated, Literal

import msgspec
import pydantic
import pytest

from meltemi.core import HTTPError, encode_json
from meltemi.core._models import is_model, validate

NOON = datetime(2031, 5, 6, 12, 0, 0, 500000, UTC)


class Size(Enum):
    S = "s"


@dataclass
class Line:
    count: int
    size: Size = Size.S


@dataclass
class Order:
    lines: list[Line]
    price: Decimal = Decimal(0)


class PydanticLine(pydantic.BaseModel):
    count: int
    size: Size = Size.S


class PydanticOrder(pydantic.BaseModel):
    lines: list[PydanticLine]


class StructLine(msgspec.Struct):
    count: int
    size: Size = Size.S


class StructOrder(msgspec.Struct, forbid_unknown_fields=True):
    lines: list[StructLine]


@dataclass
class MixedOrder:
    lines: list[PydanticLine]


class MixedStruct(msgspec.Struct):
    lines: list[PydanticLine]


ORDERS = {
    Order: Line,
    PydanticOrder: PydanticLine,
    StructOrder: StructLine,
    MixedOrder: PydanticLine,
    MixedStruct: PydanticLine,
}


def read(document, model):
    return validate(json.dumps(document).encode(), model)


def refusal(document, model):
    with pytest.raises(HTTPError) as caught:
        read(document, model)
    assert caught.value.status_code == 422
    return caught.value.message


@pytest.mark.parametrize(("order", "line"), ORDERS.items())
def test_each_kind_of_model_is_read_and_written(order, line):
    document = {"lines": [{"count": 2, "size": "s"}]}
    model = read(document, order)
    assert model == order(lines=[line(count=2)])
    assert read({"a": [document]}, dict[str, list[order]]) == {"a": [model]}
    assert read(None, order | None) is None
    assert json.loads(encode_json({"a": [model]}))["a"][0]["lines"] == document["lines"]
    assert (is_model(model), is_model(order), is_model(document)) == (True, False, False)


@pytest.mark.parametrize("order", [Order, PydanticOrder, StructOrder, MixedOrder])
@pytest.mark.parametrize(
    ("line", "path"),
    [
        ({"count": "hunter2"}, "lines[0].count"),
        ({}, "lines[0].count"),
        ({"count": 1, "size": "hunter2 - at `$.a`" * 999}, "lines[0].size"),
    ],
)
def test_a_wrong_value_names_the_field_and_is_not_repeated(order, line, path):
    message = refusal({"lines": [line]}, order)
    assert f"'{path}'" in message
    assert "hunter2" not in message


def test_other_refusals_are_short_too():
    class Cat(pydantic.BaseModel):
        kind: Literal["cat"]

    class Dog(pydantic.BaseModel):
        kind: Literal["dog"]

    pet = Annotated[Cat | Dog, pydantic.Field(discriminator="kind")]
    assert "hunter2" not in refusal({"kind": "hunter2"}, pet)
    assert "hunter2" not in refusal("x - at `$.hunter2", Size)
    assert len(refusal({"lines": [], "x" * 9999: 1}, StructOrder)) < 200
    assert len(refusal({"lines": [{}] * 999}, PydanticOrder)) < 999
    assert "JSON body" in refusal([], Order)
    assert "'count'" in refusal({"lines": [{}]}, MixedStruct)


def test_a_decimal_is_read_exactly():
    price = validate(b'{"lines": [], "price": 0.1000000000000000001}', Order).price
    assert price == Decimal("0.1000000000000000001")


def test_a_dataclass_can_refuse_a_value_itself():
    @dataclass
    class Span:
        start: int
        end: int

        def __post_init__(self):
            if self.end < self.start:
                raise ValueError("end is before start")

    assert "end is before start" in refusal({"start": 2, "end": 1}, Span)


def test_a_client_cannot_set_what_the_constructor_does_not_take():
    @dataclass
    class User:
        name: str
        password: InitVar[str]
        slug: str = field(init=False)
        admin: bool = field(init=False, default=False)

        def __post_init__(self, password):
            self.slug = self.name.lower() + "*" * len(password)

    user = read({"name": "Ada", "password": "ab", "admin": True}, User)
    assert (type(user), user.slug, user.admin) == (User, "ada**", False)
    assert "'name'" in refusal({"name": 1}, User)
    with pytest.raises(TypeError, match="init=False"):
        read([], list[User])


def test_a_type_that_json_cannot_hold_is_the_programmers_error():
    @dataclass
    class Job:
        lock: type("Lock", (), {})

    with pytest.raises(NotImplementedError, match="Lock"):
        read({"lock": 1}, Job)


def test_models_are_written_by_their_own_rules():
    class Account(pydantic.BaseModel):
        full_name: str = pydantic.Field(serialization_alias="fullName")
        password: str = pydantic.Field(exclude=True)
        token: pydantic.SecretStr
        seen: datetime

        @pydantic.field_serializer("full_name")
        def shout(self, name):
            return name.upper()

    @pydantic.dataclasses.dataclass
    class Key:
        id: int
        secret: str = pydantic.Field(exclude=True)

    class Event(msgspec.Struct, rename="camel", omit_defaults=True, tag=True):
        seen_at: datetime
        tags: set[str]
        note: str = ""

    models = [Account(full_name="a", password="b", token="c", seen=NOON), Key(1, "d")]
    seen = "2031-05-06T12:00:00.500000Z"
    assert json.loads(encode_json([*models, Event(NOON, {"e"})])) == [
        {"fullName": "A", "token": "**********", "seen": seen},
        {"id": 1},
        {"type": "Event", "seenAt": seen, "tags": ["e"]},
    ]


def test_neither_library_is_imported_unasked():
    program = (
        "import dataclasses, sys, meltemi.core as core;"
        "core.encode_json(dataclasses.make_dataclass('A', ['a'])(1));"
        "print({'pydantic', 'msgspec'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
