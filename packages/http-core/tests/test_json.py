import json
from collections import OrderedDict, namedtuple
from dataclasses import InitVar, dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone
from enum import Enum, EnumMeta, IntEnum, StrEnum
from functools import cached_property
from typing import ClassVar
from unittest.mock import patch
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st
from wheezy.core.json import json_encode

from meltemi.core import _json, encode_json


def without_orjson(value):
    with patch.object(_json, "orjson", None):
        return encode_json(value)


@pytest.fixture(params=[encode_json, without_orjson])
def written(request):
    return lambda value: request.param(value).decode()


@dataclass
class Account:
    name: object
    _id: int = 7
    role: str = field(init=False, default="user")  # stays on the class
    password: InitVar[str] = ""
    table: ClassVar[str] = "accounts"

    def __post_init__(self, password):
        self.token = "secret"

    @cached_property
    def digest(self):
        return "secret"


@dataclass(slots=True)
class Slotted:
    a: object


@dataclass
class Extended(Slotted):
    b: int = 2


class Sorted(dict):
    def items(self):
        return sorted(super().items(), key=repr)


class Backwards(list):
    def __iter__(self):
        return reversed(self)


class Loud(str):
    def __str__(self):
        return "loud"


class Count(int):
    pass


class Ratio(float):
    pass


class Choices(Enum, metaclass=type("Meta", (EnumMeta,), {})):
    DAY = date(2031, 5, 6)


Level = IntEnum("Level", {"LOW": 1})
Colour = StrEnum("Colour", {"RED": "red"})
Point = namedtuple("Point", "x y")


def test_a_dataclass_gives_all_its_fields_and_nothing_else(written):
    account = Account("a")
    assert account.digest == account.token
    assert written([account]) == '[{"name":"a","_id":7,"role":"user"}]'
    assert written(Extended(1)) == '{"a":1,"b":2}'


def test_a_field_behind_a_descriptor_is_read_through_it(written):
    class Masked:
        def __set__(self, owner, value):
            vars(owner)["card"] = value

        def __get__(self, owner, kind):
            return "****"

    @dataclass
    class Payment:
        card: str = Masked()

    assert written(Payment("1234")) == '{"card":"****"}'


def test_subclasses_are_written_as_the_standard_library_writes_them(written):
    moved = OrderedDict(a=1, b=2)
    moved.move_to_end("a")
    values = [
        moved,
        Sorted(b=1, a=2),
        Backwards([1, 2]),
        Loud("a"),
        Count(1),
        {Loud("k"): Ratio(2)},
    ]
    assert written(values) == json.dumps(values, separators=(",", ":"))


zones = st.none() | st.sampled_from([UTC, timezone(timedelta(hours=-3, minutes=-30))])
times = (
    st.datetimes(datetime(1900, 1, 1), timezones=zones)
    | st.dates()
    | st.times(timezones=zones)
    | st.sampled_from([datetime.min, date.min, time.min])
)
scalars = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(),
    st.uuids(),
    st.decimals(allow_nan=False),
    times,
    st.sampled_from([Level.LOW, Colour.RED, Choices.DAY, Loud("</"), Count(3), Ratio("nan")]),
)
values = st.recursive(
    scalars,
    lambda inner: st.one_of(
        st.lists(inner, max_size=3),
        st.lists(inner, max_size=3).map(Backwards),
        st.dictionaries(scalars, inner, max_size=3),
        st.dictionaries(st.text(), inner, max_size=3).map(Sorted),
        st.builds(Point, inner, inner),
        inner.map(Account),
        inner.map(Extended),
    ),
    max_leaves=8,
)


@given(values)
def test_both_encoders_follow_one_rule(value):
    # The text of `repr` shows order and types; the encoders may spell a float's exponent apart.
    documents = encode_json(value), without_orjson(value), encode_json(value, "ascii")
    assert len({repr(json.loads(document)) for document in documents}) == 1


@given(times | st.uuids() | st.just(Choices.DAY))
def test_a_key_is_the_text_that_it_is_as_a_value(key):
    for encode in (encode_json, without_orjson):
        [(name, value)] = json.loads(encode({key: key})).items()
        assert name == value


odd_zones = st.sampled_from(
    [timezone(timedelta(seconds=seconds), "odd") for seconds in (0, 29, 3661)]
    + [ZoneInfo("Europe/London"), ZoneInfo("Europe/Amsterdam")]
)


@given(st.datetimes(timezones=zones | odd_zones) | st.just(datetime.min))
def test_a_datetime_is_written_as_wheezy_writes_it(when):
    assert encode_json([when]).decode() == without_orjson([when]).decode() == json_encode([when])


def test_fractions_of_a_second_are_dropped(written):
    when = datetime(2031, 5, 6, 7, 8, 9, 10, UTC)
    assert written({when: 1}) == '{"2031-05-06T07:08:09Z":1}'


@pytest.mark.parametrize(("value", "kind"), [({(1, 2): 3}, "tuple"), (Account, "type")])
def test_what_json_cannot_hold_is_named(written, value, kind):
    with pytest.raises(TypeError, match=kind):
        written(value)


def test_a_field_is_read_through_the_classes_own_getattribute(written):
    @dataclass
    class Card:
        number: str

        def __getattribute__(self, name):
            return "****" if name == "number" else super().__getattribute__(name)

    assert written(Card("4111")) == '{"number":"****"}'
