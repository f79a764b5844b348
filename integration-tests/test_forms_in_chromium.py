"""Chromium and the test client submit the same pages, and the same bytes must arrive."""

import queue
import threading
from dataclasses import dataclass, field
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

import pytest

from harness.browser import chromium
from meltemi.testing import WSGIClient

GO = "<button id=go>Go</button>"


@dataclass
class Page:
    """A page whose button with the id `go` is clicked, after `fill` is entered."""

    html: str
    charset: str = "utf-8"
    content_type: str = ""
    fill: dict = field(default_factory=dict)


def form(controls, attrs="method=post", button=GO, **options):
    return Page(f"<form action=/sink {attrs}>{controls}{button}</form>", **options)


def inputs(kind, *settings):
    return "".join(f"<input type={kind} name={kind}{n} {s}>" for n, s in enumerate(settings))


MULTIPART = "method=post enctype=multipart/form-data"
AWKWARD = """<input name='a "b"&#10;c' value="crêpe & ~*+%=/ 日本 😀">
    <textarea name=t>1\n2&#13;3\r\n4</textarea><input type=hidden name=h value="x&#10;y">"""
CHOICES = """<input name=text value=old><textarea name=area>old</textarea>
    <input type=hidden name=box value=0><input type=checkbox name=box value=1>
    <input type=checkbox name=off checked>
    <input type=radio name=radio value=a checked><input type=radio name=radio value=b>
    <select name=one><option>a</option><option>b</option></select>
    <select name=many multiple><option>a</option><option>b</option><option>c</option></select>"""

PAGES = {
    "text": form("<input name=a value=1><input name=b><input value=x><input name='' value=y>"),
    "repeated names": form(
        "<input name=a value=1><input name=b value=2><input name=a value=3>"
        "<input type=checkbox name=c><input name=d><input type=checkbox name=c checked>"
    ),
    "radios": form(
        "<input type=radio name=none value=1><input type=radio name=bare checked>"
        "<input type=radio name=two value=1 checked><input type=radio name=two value=2 checked>"
        "<input type=radio name=d value=1 checked><input type=radio name=d checked disabled>"
    ),
    "checkboxes": form(inputs("checkbox", "", "checked", "value='' checked", "checked=false")),
    "selects without selected": form(
        "<select name=a><option>1</option><option>2</option></select><select name=empty></select>"
        "<select name=b><option disabled>1</option><option>2</option></select>"
        "<select name=c size=3><option>1</option></select>"
        "<select name=d multiple><option>1</option></select>"
        "<select name=e size=1><option value=''>none</option></select>"
    ),
    "selects with selected": form(
        "<select name=a><option selected>1</option><option selected>2</option></select>"
        "<select name=b multiple><option selected>1</option><option selected>2</option></select>"
        "<select name=c><option selected disabled>pick</option><option>1</option></select>"
    ),
    "option text": form(
        "<select name=a><option>\n two \t words&nbsp;<!-- no --> </option></select>"
        "<select name=b><option label=L>R&amp;D</option></select>"
    ),
    "option groups": form(
        "<select name=a><optgroup disabled><option>1</option></optgroup>"
        "<optgroup><option>2</option></optgroup></select>"
    ),
    "unclosed options": form(
        "<select name=a><option>1<option selected>2<option>3</select>"
        "<select name=b><optgroup disabled><option>1<optgroup><option>2</select>"
    ),
    "unclosed select": form("<select name=a><option>1<input name=b value=2>"),
    "disabled controls": form(
        "<input name=a disabled><textarea name=b disabled>x</textarea><input name=r readonly>"
        "<select name=c disabled><option>1</option></select><input name=h value=1 hidden>"
    ),
    "disabled fieldsets": form(
        "<fieldset disabled><legend><input name=a></legend><legend><input name=b></legend>"
        "<input name=c><fieldset><legend><input name=d></legend></fieldset></fieldset>"
        "<fieldset name=f><input name=e></fieldset>"
    ),
    "unclosed fieldset": form(
        "<div><fieldset disabled><input name=a></div><input name=b>"
        "<table><tr><td><fieldset disabled><input name=c><td><input name=d></table>"
    ),
    "form attribute": Page(
        "<input name=before form=f><form id=other><input name=lent form=f><input name=own></form>"
        "<form id=f action=/sink method=post><input name=in><input name=away form=other>"
        "<input name=lost form=nowhere><input name=blank form=''></form>"
        "<input name=after form=f><input name=stray><button id=go form=f name=b>Go</button>"
    ),
    "formaction": form("<input name=a>", button="<button id=go formaction='sink/2?x=1'>G</button>"),
    "formmethod": form("<input name=a>", button="<input id=go type=submit formmethod=GET>"),
    "formenctype": form(
        "<input name=a>", button="<button id=go formenctype=multipart/form-data>G</button>"
    ),
    "clicked button": form(
        "<input type=submit name=do value=first><button id=go name=do value=second>2</button>"
        "<input name=a><button name=do value=third>3</button><input type=reset name=r>"
        "<input type=button name=b value=1><button type=button name=c>c</button>",
        button="",
    ),
    "submit without value": form("", button="<input id=go type=submit name=do>"),
    "button of unknown type": form("", button="<button id=go type=odd name=do>Go</button>"),
    "image button": form("<input type=image name=no>", button="<input id=go type=image name=m>"),
    "nameless image button": form("", button="<input id=go type=image>"),
    "upper case": Page(
        "<FORM ACTION=/sink METHOD=POST ENCTYPE=MULTIPART/FORM-DATA><INPUT NAME=A VALUE=B>"
        "<INPUT TYPE=CHECKBOX NAME=C CHECKED><SELECT NAME=S><OPTION>X</OPTION></SELECT>"
        "<TEXTAREA NAME=T>Y</TEXTAREA><INPUT ID=go TYPE=SUBMIT NAME=Do VALUE=It></FORM>"
    ),
    "untouched file, multipart": form("<input type=file name=f value=x><input name=a>", MULTIPART),
    "untouched file, urlencoded": form("<input type=file name=f>"),
    "textarea": form(
        "<textarea name=u>\nup\ndown</textarea><textarea name=v>\n\n x </textarea>"
        "<textarea name=w></textarea><textarea name=x> </textarea>"
        "<textarea name=y>\r\ny</textarea><textarea name=z>&#10;z</textarea>"
    ),
    "markup in a textarea": form("<textarea name=t><b>&lt;&amp;amp;</b><!-- c --></textarea>"),
    "controls in a textarea": form("<textarea name=t></form><input name=no></textarea >"),
    "escaping, urlencoded": form(AWKWARD),
    "escaping, multipart": form(AWKWARD, MULTIPART),
    "escaping, plain text": form(AWKWARD, "method=post enctype=text/plain"),
    "escaping, query": form(AWKWARD, "enctype=multipart/form-data"),
    "character references": form(
        '<input name=a value="?x&copy=1&copy;&copyright&amp &notin; &nope; &#x41;&#128;&#0;&#1;">'
        "<textarea name=b>&copy=1 &notit; &#65 &#xD800;</textarea>"
    ),
    "attribute syntax": form(
        "<input name = a value = 'x>y'><input name=b name=c value=1 value=2><input/name=d/>"
        "<input name='e'value='f'><input\nname=g\tvalue=h=i><p title='<b>'></p>"
    ),
    "inert markup": form(
        "<!-- <input name=a> --><script>'<input name=b>'</script><style><input name=c></style>"
        "<template><input name=d></form></template><p title='<input name=e>'></p><!-->"
        "<input name=yes><script><!-- <script></script><input name=f> --></script>"
    ),
    "datalist and output": form(
        "<input name=a list=l><datalist id=l><option>1</option></datalist><output name=o>1</output>"
    ),
    "svg": form("<svg><title/><path d=''/><style>a{}</style></svg><input name=a>"),
    "controls in svg": form(
        "<svg><input name=a /><foreignObject><input name=b></foreignObject></svg>"
        "<p><svg><path d=''><input name=c></p><input name=d>"
    ),
    "text values": form(
        inputs("text", "value=' a&#10;b '")
        + inputs("url", "value=' http://a/ '")
        + inputs("email", "value=' a@b '", "multiple value='a@b , c@d'")
        + inputs("odd", "value=1"),
    ),
    "numbers and colours": form(
        inputs("number", "value=1.50", "value=1,5", "value=' 1'", "value=1e3", "value=.5")
        + inputs("color", "", "value=#AABBCC", "value=#abc", "value=nonsense"),
        "method=post novalidate",
    ),
    "ranges": form(
        inputs("range", "", "min=1 max=4", "value=200", "min=0 step=30 value=100", "min=5 max=1")
        + inputs("range", "max=1 step=0.1", "value=2.5", "min=0 value=2.5", "max=1 step=any")
    ),
    "dates and times": form(
        inputs("date", "value=2024-02-29", "value=2023-02-29", "value=01/02/2024")
        + inputs("month", "value=2024-12", "value=2024-13")
        + inputs("week", "value=2020-W53", "value=2021-W53")
        + inputs("time", "value=09:30", "value=9:30", "value=09:30:00.50")
        + inputs("datetime-local", "value='2024-01-02 03:04:00'", "value=2024-01-02T03:04:10.50"),
        "method=post novalidate",
    ),
    "dirname": form(
        "<input name=a dirname=a.dir><p dir=rtl><textarea name=b dirname=b.dir></textarea></p>"
        "<input name=c dirname=c.dir dir=auto value=שלום>"
    ),
    "charset field": form("<input type=hidden name=_charset_>"),
    "page in ISO-8859-1": form(
        "<input name=é value='crêpe &euro; &#26085;'><input type=hidden name=_charset_>",
        charset="iso-8859-1",
    ),
    "page in Shift_JIS": form(
        "<input name=a value=日本語><input type=hidden name=_charset_>",
        MULTIPART,
        charset="shift_jis",
    ),
    "page in UTF-16": form("<input name=a value=é>", charset="utf-16"),
    "meta charset": Page(
        f"<meta charset=koi8-r><form action='/?я' method=post><input name=a value=да>{GO}</form>",
        charset="koi8-r",
        content_type="text/html",
    ),
    "accept-charset": form("<input name=a value=é>", "method=post accept-charset='no latin1'"),
    "no action": Page(f"<base href=/other/><form method=post><input name=a>{GO}</form>"),
    "get replaces the query": Page(f"<form action='/sink?x=1#f'><input name=a>{GO}</form>"),
    "relative action": Page(f"<form action=' ../b/./é x?q=é y#f' method=post>{GO}</form>"),
    "base": Page(f"<base href=/other/place><form action=sink method=post>{GO}</form>"),
    "unknown method and enctype": form("<input name=a>", "method=put enctype=application/json"),
    "nested forms": Page(
        "<form action=/sink method=post><input name=a><div><form action=/no><input name=b>"
        f"{GO}</form><input name=c></div><input name=d></form>"
    ),
    "form between table rows": Page(
        "<table><form action=/sink method=post><tr><td><input name=a><tr><td>"
        f"{GO}</td></tr></form><tr><td><input name=b></table>"
    ),
    "form that outlives its parent": Page(
        f"<div><form action=/sink method=post><input name=a></div><input name=b>{GO}</form>"
    ),
    "controls outside a table's cells": Page(
        "<table><form action=/sink method=post><tr><td><input name=a></td><input name=b>"
        f"<input type=hidden name=c><td>{GO}</tr></form><input name=no></table>"
    ),
    "misnested formatting": form(
        "<b><fieldset disabled></b><input name=a></fieldset><input name=b>"
    ),
    **{
        f"accept-charset {label}": form(
            "<input name=a value='㈱①ｱ€é“ў똠中\uff5e&#129;'><input type=hidden name=_charset_>",
            f"method=post accept-charset={label}",
        )
        for label in (
            *("sjis", "x-euc-jp", "korean", "gb2312", "gb18030", "latin5", "koi8-u", "mac"),
            *("tis-620", "866", "l9", "utf-16be"),
        )
    },
    "unclosed form": Page(f"<body><form action=/sink>{GO}</body></html><input name=late>"),
    "self-closed form": Page(f"<form action='/sink' /><input name=a />{GO}"),
    "filled in": form(
        CHOICES,
        fill={
            "text": "née & co",
            "area": "up\ndown",
            "box": True,
            "off": False,
            "radio": "b",
            "one": "b",
            "many": ["c", "a"],
        },
    ),
    "uploads": form(
        "<input type=file name=one><input name=a><input type=file name=many multiple>",
        MULTIPART,
        fill={"one": ['résumé "1".txt'], "many": ["a.png", "b.unknown-kind"]},
    ),
    "upload in a urlencoded form": form("<input type=file name=f>", fill={"f": ["a b.txt"]}),
}

ENTER = """
const [name, value] = arguments;
for (const control of document.getElementsByName(name)) {
    if (control.type == 'checkbox') control.checked = value;
    else if (control.type == 'radio') control.checked = control.value == value;
    else if (control.options)
        for (const option of control.options) option.selected = value.includes(option.value);
    else if (control.type != 'hidden') control.value = value;
}"""


class Site:
    """Serves `page` at one URL, and records every other request."""

    def __init__(self):
        self.page = None
        self.arrivals = queue.Queue()

    def __call__(self, environ, start_response):
        method, path = environ["REQUEST_METHOD"], environ["PATH_INFO"]
        if (method, path) == ("GET", "/dir/sub/page"):
            content_type = self.page.content_type or f"text/html; charset={self.page.charset}"
            start_response("200 OK", [("Content-Type", content_type)])
            return [f"<!doctype html>{self.page.html}".encode(self.page.charset)]
        if path != "/favicon.ico":
            body = environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
            media_type, _, boundary = environ["CONTENT_TYPE"].partition("; boundary=")
            self.arrivals.put(
                {
                    "request": (method, path, environ["QUERY_STRING"]),
                    "type": media_type if method == "POST" else None,
                    "body": body.replace(boundary.encode(), b"BOUNDARY") if boundary else body,
                    "from": (environ.get("HTTP_REFERER"), environ.get("HTTP_ORIGIN")),
                }
            )
        start_response("204 No Content", [])
        return []


class Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True  # Chromium opens connections ahead of need and leaves them idle


class QuietHandler(WSGIRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def site():
    site = Site()
    with make_server("127.0.0.1", 0, site, Server, QuietHandler) as server:
        site.url = f"http://127.0.0.1:{server.server_port}/dir/sub/page?from=here"
        thread = threading.Thread(target=server.serve_forever)
        thread.start()
        yield site
        server.shutdown()
        thread.join()


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


def create(folder, names):
    paths = [folder / name for name in names]
    for path in paths:
        path.write_bytes(b"\0\xff\r\n--" + path.name.encode() + b"\n\r")
    return paths


@pytest.mark.parametrize("name", PAGES)
def test_the_client_sends_what_chromium_sends(name, site, browser, tmp_path):
    site.page = page = PAGES[name]
    values = dict(page.fill)

    browser.get(site.url)
    for control, value in page.fill.items():
        element = browser.find_element("name", control)
        if element.get_dom_attribute("type") == "file":
            values[control] = create(tmp_path, value)
            element.send_keys("\n".join(map(str, values[control])))
        else:
            browser.execute_script(ENTER, control, value)
    browser.execute_script("document.getElementById('go').click()")
    expected = site.arrivals.get(timeout=20)

    client = WSGIClient(site)
    client.get(site.url)
    form = client.form_by(id="f") or client.form
    form.update(values)
    client.submit(form, button="go")
    assert site.arrivals.get_nowait() == expected
