"""The scanners' twins read alike, and as the general parsers do."""

import itertools
import random
from collections import Counter

import pytest

from fuzz.scanners import FORMS, check_cookies, check_fields

PLAIN = ["a", "b", "Z9", "-", ".", ""]
ESCAPES = ["+", "%41", "%c3%A9", "%C3", "%e2%82", "%F0%9F%8C%8A", "%ff", "%26", "%3D", "%2B", "%5C"]
ODD = [*'%=&;," \t\n\r\0\\\x7f\xe9', "%00", "%4", "%g1", "%1G", "%%", "% 1", "\\x41", "; ", "&&"]


def texts(separator):
    """Yield pairs as browsers write them, some with a flaw."""
    chance = random.Random(separator)
    for _ in range(3000):
        pieces = PLAIN * 3 + chance.choice([[], ESCAPES, ESCAPES + chance.sample(ODD, 2), ODD])
        words = ["".join(chance.choices(pieces, k=chance.randint(1, 3))) for _ in range(8)]
        pairs = map("=".join, zip(words[::2], words[1::2], strict=True))
        yield separator.join(itertools.islice(pairs, chance.randint(1, 4)))


@pytest.mark.parametrize(("check", "separator"), [(check_fields, "&"), (check_cookies, "; ")])
def test_the_scanners_accept_most_texts_and_read_them_as_the_parser_does(check, separator):
    accepted = Counter(form for text in texts(separator) for form in check(text))
    assert all(1500 < accepted[form] < 3000 for form in FORMS), accepted


@pytest.mark.parametrize(("check", "marks"), [(check_fields, "a=&%4"), (check_cookies, 'a=; "')])
def test_every_short_text_is_read_as_the_parser_does(check, marks):
    accepting = set()
    for size in range(6):
        for text in itertools.product(marks, repeat=size):
            accepting |= check("".join(text))
    assert accepting == set(FORMS)


def test_every_escape_is_read_as_the_parser_does():
    for character in map(chr, range(128)):
        check_fields(f"a=%{character}1")
        check_fields(f"a=%4{character}")
    for byte in range(1, 256):
        assert check_fields(f"%{byte:02x}=%{byte:02X}") == set(FORMS)
