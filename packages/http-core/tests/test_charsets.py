import pytest
import webencodings

from meltemi.core import HTTPError
from meltemi.core._charset import codec_name, content_types


@pytest.mark.parametrize(
    ("labels", "data", "text"),
    [
        (
            "Shift_JIS sjis x-sjis MS932 windows-31j windows-932 s_jis",
            b"\x87\x8a\x81\x60",
            "㈱\uff5e",
        ),
        ("ISO-8859-1 latin1 latin-1 ISO8859_1 us-ascii Cp1252", b"\x93\x81\x9d", "“\x81\x9d"),
        ("ISO-8859-9 windows-1254", b"\x80\x8e\xf0", "€\x8eğ"),
        ("TIS-620 windows-874 x-windows-874 MS874 cp874", b"\x80\x81\xa1", "€\x81ก"),
        ("GB2312 GBK MS936 x-mswin-936 windows-936", b"\x80\xe9\x46\x94\x39\xfc\x36", "€镕😀"),
        ("EUC-KR ks_c_5601-1987 x-windows-949 MS949 euckr", b"\x8c\x63", "똠"),
        ("Big5 big5-hkscs", b"\xa3\xe1\x88\x40\xa1\x45", "€㇀‧"),
        ("x-windows-950 MS950", b"\xa3\xe1", "€"),
        ("EUC-JP eucjp", b"\xad\xea\xfc\xe2\xa1\xc1\x8e\xb1", "㈱髙\uff5eｱ"),
        ("ISO-2022-JP", b"\x1b$B\x2d\x6a\x24\x22\x1b(B!", "㈱あ!"),
        ("KOI8-U", b"\xae", "ў"),
        ("UTF-16 unicode", b"\xfe\xff\x00a", "a"),
        ("utf8 UTF_8 unicode-1-1-utf-8 'utf-8'", "é".encode(), "é"),
        ("cp437 IBM437", b"\x82", "é"),
        ("macintosh x-MacRoman", b"\x8e", "é"),
        ("hz-gb-2312", b"~{VP~}", "中"),
    ],
)
def test_a_label_means_what_it_means_on_the_web(labels, data, text):
    assert {data.decode(codec_name(label)) for label in labels.split()} == {text}


def test_every_label_of_the_standard_decodes_any_bytes():
    for label, name in webencodings.LABELS.items():
        if name not in ("replacement", "x-user-defined"):
            assert bytes(range(256)).decode(codec_name(label), "replace")


@pytest.mark.parametrize(
    ("label", "data"), [("windows-1253", b"\xaa"), ("euc-jp", b"\xad"), ("gbk", b"\xff")]
)
def test_bytes_that_mean_nothing_are_still_errors(label, data):
    assert data.decode(codec_name(label), "replace") == "\ufffd"
    with pytest.raises(UnicodeDecodeError):
        data.decode(codec_name(label))


def test_noise_is_decoded_without_a_call_for_each_byte(monkeypatch):
    codec = codec_name("euc-jp")
    monkeypatch.setattr("codecs.lookup_error", pytest.fail)
    assert (b"\xff" * 9999).decode(codec, "replace") == "\ufffd" * 9999


@pytest.mark.parametrize("label", ["ms12345", "x-hex", "replacement", "utf-7", "ütf-8", "a\0", ""])
def test_other_labels_are_a_415(label):
    with pytest.raises(HTTPError) as caught:
        codec_name(label)
    assert caught.value.status_code == 415


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ("boundary=--=_Part_1=", {"boundary": "--=_Part_1="}),
        ("boundary=a/b:(c),d? e ;\tCharset = x", {"boundary": "a/b:(c),d? e", "charset": "x"}),
        ('boundary="a;b=\\"c"; charset=x', {"boundary": 'a;b="c', "charset": "x"}),
        ("boundary=abc, text/plain", {"boundary": "abc"}),
        ("boundary=abc charset=utf-8", {"boundary": "abc"}),
        ("charset=utf-8,application/json", {"charset": "utf-8"}),
        ('charset="utf-8" (a comment); flag', {"charset": "utf-8"}),
    ],
)
def test_parameters(parameters, expected):
    assert content_types[f"A/B ; {parameters}"] == ("a/b", expected)
