import tracemalloc
from base64 import encodebytes
from binascii import b2a_qp
from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.calls import BOUNDARY, MULTIPART, app_of, call, make_environ, multipart_body
from meltemi.core import (
    HTTPError,
    HTTPRequest,
    HTTPResponse,
    StreamingResponse,
    Upload,
    file_response,
    json_response,
    parse_multipart,
)
from meltemi.core._config import DEFAULTS
from meltemi.core._read.multipart import MultipartForm

HEADERS = {"Content-Type": MULTIPART}
FILE = 'name="f"; filename="a.bin"'


def post(handler, body, environ=None, **options):
    return call(app_of(handler, **options), body=body, headers=HEADERS, environ=environ)


def parsed(*parts):
    return HTTPRequest(make_environ(body=multipart_body(parts), headers=HEADERS)).load_body()


def echo(request):
    response = HTTPResponse()
    response.write_bytes(request.files["f"][0].value)
    return response


def count(request):
    return json_response(len(request.form) + len(request.files))


class SplitAt(BytesIO):
    def __init__(self, data, offset):
        super().__init__(data)
        self.offset = offset

    def read(self, size):
        return super().read(
            min(size, self.offset - self.tell()) if self.tell() < self.offset else size
        )


@pytest.mark.parametrize(
    "content",
    [b"ends in\r", b"\r\n", b"\r\n--" + BOUNDARY[:-1].encode(), b"x--" + BOUNDARY.encode() + b"--"],
)
def test_a_body_split_at_any_offset_arrives_byte_for_byte(content):
    body = multipart_body([('name="t"', b"1"), (FILE, content)])
    for offset in range(1, len(body)):
        assert (
            post(echo, body, {"wsgi.input": SplitAt(body, offset)}, UPLOAD_MEMORY=0).body == content
        )


@given(st.binary(max_size=300), st.sampled_from([1, 100]), st.sampled_from([0, 1 << 20]))
def test_any_file_arrives_byte_for_byte(piece, times, memory):
    content = piece * times
    assert post(echo, multipart_body([(FILE, content)]), UPLOAD_MEMORY=memory).body == content


def test_fields_and_files():
    form, files = parsed(
        ('name="plat-crêpe"', "crêpe".encode()),
        ('name="long"', b"x" * 200_000),
        ('name="untouched"; filename=""', b""),
        ('name="empty"; filename="e.txt"\r\nContent-Type: Text/Plain', b""),
    )
    assert form == {"plat-crêpe": ["crêpe"], "long": ["x" * 200_000]}
    [(name, [upload])] = files.items()
    assert (name, upload.name, upload.filename) == ("empty", "empty", "e.txt")
    assert (upload.type, upload.size, upload.value, upload.file.read()) == (
        "text/plain",
        0,
        b"",
        b"",
    )


def test_charsets_of_parts_and_of_the_form():
    form, files = parsed(
        (b'name="caf\xe9"', b"\x80"),
        (b'name="f"; filename="\xe9.txt"', b"\x80"),
        ('name="own"\r\nContent-Type: text/plain; charset=utf-8', "é".encode()),
        ('name="_charset_"', b"windows-1252"),
    )
    assert (form["café"], form["own"], files["f"][0].filename) == (["€"], ["é"], "é.txt")
    assert parsed(('name="a"', b"\xff"))[0] == {"a": ["\ufffd"]}


@pytest.mark.parametrize(
    ("parameter", "expected"),
    [
        ('filename="it\'s; v2.txt"', "it's; v2.txt"),
        ("filename*=UTF-8''cr%C3%AApe.txt", "crêpe.txt"),
        ("filename=\"plain.txt\"; FILENAME*=iso-8859-1'fr'%E9.txt", "é.txt"),
        ('filename="a*=b.txt"', "a*=b.txt"),
        ('filename="C:\\Users\\me\\cv.pdf"', "cv.pdf"),
        ('filename="../x"', "x"),
        ('filename="..\\..\\x"', "x"),
        ("filename=my photo (1).jpg", "my photo (1).jpg"),
        ('filename="say \\"hi\\".txt"', 'say "hi".txt'),
        ("filename*0*=utf-8''%C3; filename*1*=%A9; filename*2=\".txt\"", "é.txt"),
        ('filename="=?utf-8?B?w6k/LnR4dA==?="', "é?.txt"),
        ('\r\n\tfilename="folded.txt"', "folded.txt"),
        ('filename="say %22hi%22.txt"', 'say "hi".txt'),
    ],
)
def test_the_file_name_is_bare(parameter, expected):
    assert parsed((f'name="f"; {parameter}', b"1"))[1]["f"][0].filename == expected


@pytest.mark.parametrize(
    ("filename", "safe"),
    [
        ("Übersicht 2.csv", "Übersicht 2.csv"),
        ("..", "upload"),
        (".htaccess", "htaccess"),
        ("-.png", "upload.png"),
        (" .. .png", "upload.png"),
        ("\u202e\x00.png", "upload.png"),
        ("NUL.txt", "_NUL.txt"),
        ("a:b\x00\n\u202e.txt. ", "a_b.txt"),
        ("é" * 300 + ".png", "é" * 98 + ".png"),
    ],
)
def test_safe_filename(filename, safe):
    assert Upload("f", filename).safe_filename == safe


@given(st.text())
def test_a_safe_filename_stays_in_its_folder(tmp_path_factory, filename):
    folder = tmp_path_factory.getbasetemp() / "uploads"
    folder.mkdir(exist_ok=True)
    assert Upload("f", filename).save(folder, overwrite=True).resolve().parent == folder.resolve()


def test_save_does_not_overwrite_unasked(tmp_path):
    [upload] = parsed((FILE, b"new"))[1]["f"]
    (tmp_path / "a.bin").write_bytes(b"old")
    with pytest.raises(FileExistsError):
        upload.save(tmp_path)
    assert upload.save(tmp_path / "a.bin", overwrite=True).read_bytes() == b"new"


def test_the_application_can_supply_the_file(tmp_path):
    def factory(upload):
        return (tmp_path / upload.safe_filename).open("x+b")

    def handler(request):
        request.files["f"][0].save(tmp_path, overwrite=True)  # onto itself
        return echo(request)

    body = multipart_body([(FILE, b"direct"), ('name="g"; filename=""', b"")])
    assert post(handler, body, UPLOAD_FILE_FACTORY=factory).body == b"direct"
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"direct"]


def test_uploads_stay_open_while_the_reply_streams_and_are_closed_after():
    seen = []

    def handler(request):
        def chunks():
            seen.extend(request.files["f"])
            yield seen[0].value

        return StreamingResponse(chunks())

    assert post(handler, multipart_body([(FILE, b"x" * 9000)]), UPLOAD_MEMORY=0).body == b"x" * 9000
    assert seen[0].file.closed


def test_a_body_cut_anywhere_is_a_400_and_leaves_no_file_open():
    body = multipart_body([('name="t"', b"1"), (FILE, b"content")])
    opened = []

    def factory(upload):
        opened.append(BytesIO())
        return opened[-1]

    for end in range(len(body) - 2):
        reply = post(count, body[:end], UPLOAD_FILE_FACTORY=factory)
        assert (reply.code, "multipart" in reply.text) == (400, True)
    assert {file.closed for file in opened} == {True}


@pytest.mark.parametrize(("part", "option"), [(FILE, "MAX_PARTS"), ('name="t"', "MAX_FIELDS")])
def test_too_many_parts_name_the_option(part, option):
    assert post(count, multipart_body([(part, b"1")] * 3), **{option: 3}).code == 200
    reply = post(count, multipart_body([(part, b"1")] * 4), **{option: 3})
    assert (reply.code, option in reply.text) == (413, True)


def test_body_and_files_work_in_either_order():
    body = multipart_body([(FILE, b"1")])
    assert post(lambda r: r.body == body and echo(r), body, UPLOAD_MEMORY=0).body == b"1"
    assert post(lambda r: r.files and r.body == body and echo(r), body).body == b"1"


def test_parse_multipart_stands_alone():
    body = multipart_body([('name="t"', b"1"), (FILE, b"2")])
    form, files = parse_multipart(BytesIO(body), MULTIPART, str(len(body)), "utf-8")
    assert (form, files["f"][0].value) == ({"t": ["1"]}, b"2")


def test_a_gibibyte_goes_up_and_down_in_little_memory(tmp_path):
    size = 1 << 30
    head, tail = multipart_body([(FILE, b"|")]).split(b"|")
    source = tmp_path / "sparse"
    with source.open("wb") as file:
        file.write(head)
        file.seek(size, 1)
        file.write(tail)

    def handler(request):
        request.override_options(MAX_CONTENT_LENGTH=2 * size)
        return file_response(request, request.files["f"][0].file)

    tracemalloc.start()
    try:
        with source.open("rb") as file:
            extra = {"wsgi.input": file, "CONTENT_LENGTH": str(source.stat().st_size)}
            environ = make_environ(body=b"", headers=HEADERS, environ=extra)
            body = app_of(handler)(environ, lambda status, headers: None)
            sent = sum(map(len, body))
            body.close()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert sent == size
    assert peak < 20 << 20


@pytest.mark.parametrize("size", [10, 600_000])
def test_a_body_without_a_length_is_kept_if_it_is_small(size):
    body = multipart_body([(FILE, b"x" * size)])
    environ = {"CONTENT_LENGTH": None, "wsgi.input_terminated": True}
    environ = make_environ(body=body, headers=HEADERS, environ=environ)
    request = HTTPRequest(environ, options={"UPLOAD_MEMORY": 1000})
    with request.files["f"][0].file as file:
        assert file.read() == b"x" * size
    if size < 1000:
        assert request.body == body
    else:
        with pytest.raises(RuntimeError, match="large upload"):
            request.body  # noqa: B018


def in_chunks(body, size, boundary="B", **options):
    chunks = [body[start : start + size] for start in range(0, len(body), size)]
    form, files = MultipartForm("utf-8", {**DEFAULTS, **options}).parse(chunks, boundary)
    uploads = [(u.name, u.filename, u.type, u.value) for field in files.values() for u in field]
    return form, uploads


def outcome(body, **options):
    """What a body gives, which is the same however it is cut into chunks."""
    first, *others = (in_chunks(body, size, **options) for size in (len(body), 1, 2, 3, 7))
    assert others == [first] * 4
    return first


def one_part(head, content):
    return b"--B\r\nContent-Disposition: form-data; %b\r\n\r\n%b\r\n--B--" % (
        head.encode(),
        content,
    )


@pytest.mark.parametrize("boundary", ["--=_Part_1=", "a/b+c:d,e?(f)'"])
def test_a_boundary_need_not_be_quoted(boundary):
    body = multipart_body([('name="t"', b"1")]).replace(BOUNDARY.encode(), boundary.encode())
    headers = {"Content-Type": f"multipart/form-data; boundary={boundary}; charset=utf-8"}
    assert HTTPRequest(make_environ(body=body, headers=headers)).form == {"t": ["1"]}


@pytest.mark.parametrize("line_end", [b"\r\n", b"\n"])
@pytest.mark.parametrize("preamble", [b"", b"\xef\xbb\xbf", b"|", b"-- for old readers --|"])
def test_line_ends_a_preamble_padding_and_a_part_without_content(line_end, preamble):
    body = preamble + (
        b'--B \t|content-disposition:form-data;name="empty"||'
        b'--B|Content-Disposition: form-data; name="f"; filename="a"||\r\n-\r|--B--|an epilogue'
    )
    assert outcome(body.replace(b"|", line_end)) == (
        {"empty": [""]},
        [("f", "a", "application/octet-stream", b"\r\n-\r")],
    )


@pytest.mark.parametrize(
    ("parameter", "name"),
    [
        ("name=a[b]", "a[b]"),
        ("NAME = crêpe à ; other=1", "crêpe à"),
        ("name*=utf-8''cr%C3%AApe", "crêpe"),
        ('name*0="a"; name*1=b', "ab"),
        ('name="a\\"; other="b"', "a\\"),
        ('name="a; filename=b"', "a; filename=b"),
    ],
)
def test_a_fields_name_is_read_whole(parameter, name):
    assert outcome(one_part(parameter, b"1")) == ({name: ["1"]}, [])


@given(st.binary(max_size=100), st.sampled_from(["BASE64", "quoted-printable", "8bit"]))
def test_a_transfer_encoding_is_undone(content, encoding):
    sent = {"BASE64": encodebytes(content), "quoted-printable": b2a_qp(content, istext=False)}
    body = one_part(f"{FILE}\r\nContent-Transfer-Encoding: {encoding}", sent.get(encoding, content))
    assert outcome(body)[1][0][3] == content


@pytest.mark.parametrize("content", [b"\xff\xd8\r\n", b""])
@pytest.mark.parametrize("kind", ["image/jpeg", "image/svg+xml", "application/octet-stream"])
def test_a_typed_part_without_a_filename_is_an_upload(kind, content):
    body = one_part(f"name=f\r\nContent-Type: {kind}", content)
    assert outcome(body) == ({}, [("f", "", kind, content)])


@pytest.mark.parametrize("kind", ["text/csv", "application/json", "application/x-a; charset=utf-8"])
def test_a_part_of_a_text_type_is_a_field(kind):
    assert outcome(one_part(f"name=t\r\nContent-Type: {kind}", b"1")) == ({"t": ["1"]}, [])


MIXED = "name=f\r\nContent-Type: multipart/mixed; boundary=C"
INNER = (
    b'--C\r\nContent-Disposition: attachment; filename="a.txt"\r\nContent-Type: text/plain\r\n\r\n1'
    b'\r\n--C\r\nContent-Disposition: file; filename="b"\r\n\r\n2\r\n--C\r\n\r\n3\r\n--C--\r\n'
)


def test_a_nested_multipart_gives_its_parts_to_the_field():
    assert outcome(one_part(MIXED, INNER)) == (
        {"f": ["3"]},
        [("f", "a.txt", "text/plain", b"1"), ("f", "b", "application/octet-stream", b"2")],
    )
    with pytest.raises(HTTPError, match="MAX_PARTS"):
        outcome(one_part(MIXED, INNER), MAX_PARTS=3)


@pytest.mark.parametrize("size", [3, 99_999])
@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (one_part("name=t\r\nContent-Transfer-Encoding: x-uuencode", b"1"), "x-uuencode"),
        (one_part("name=t\r\nContent-Transfer-Encoding: base64", b"a b!"), "base64"),
        (one_part("name=t\r\nContent-Transfer-Encoding: base64", b"YQ==YQ=="), "base64"),
        (one_part("name=t\r\nContent-Transfer-Encoding: quoted-printable", b"a=xy"), "quoted"),
        (one_part("name=t\r\nContent-Type: text/plain; charset=klingon", b"1"), "klingon"),
        (one_part('name="a" filename="b"', b"1"), "quotes"),
        (one_part("name=t\r\nno colon", b"1"), "no colon"),
        (one_part("name=t" + "\r\nA: b" * 80, b"1"), "header count"),
        (one_part("name=t", b"1\r\n--Bx"), "followed by"),
        (one_part(MIXED, INNER[:-9]), "last boundary"),
        (one_part(MIXED, b"--C\r\nContent-Type: multipart/mixed\r\n\r\n\r\n--C--"), "twice"),
        (b"x" + one_part("name=t", b"1"), "start a line"),
        (b"--B\r\n\r\n1\r\n--B--", "Content-Disposition"),
        (b"a=1", "first boundary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_rightly_is_refused_by_name(body, cause, size):
    with pytest.raises(HTTPError, match=cause):
        in_chunks(body, size)


def test_a_parts_headers_have_a_bound():
    with pytest.raises(HTTPError, match="header length"):
        in_chunks(one_part("name=" + "n" * 40_000, b"1"), 4096)
