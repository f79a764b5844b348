"""The fuzz targets, on seeded changes to their first inputs. `fuzz:run` searches further."""

import random

import pytest

from fuzz.targets import TARGETS


def mutated(seeds, chance):
    data = bytearray(chance.choice(seeds))
    for _ in range(chance.randint(1, 3)):
        at, other = chance.randrange(len(data) + 1), chance.choice(seeds)
        start = chance.randrange(len(other))
        piece = chance.choice(
            [b"", chance.randbytes(1), other[start : start + chance.randint(1, 8)]]
        )
        data[at : at + chance.randrange(4)] = piece
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_a_parser_agrees_with_its_oracle(name):
    check, seeds = TARGETS[name]
    chance = random.Random(name)
    for data in (b"", *seeds, *(mutated(seeds, chance) for _ in range(1500))):
        check(data)
