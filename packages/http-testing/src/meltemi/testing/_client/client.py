"""The client.

The modules that read HTML are imported on first use, because pytest imports this one in every
project where the package is installed.
"""

import re
import sys
from collections.abc import Callable, Mapping, MutableMapping
from io import BytesIO
from typing import IO, Any, Literal
from wsgiref.types import WSGIApplication, WSGIEnvironment

from .._charset import declared_encoding, output_encoding
from .._errors import WSGIClientError
from .._forms.fields import Params
from .._forms.form import Form, missing_form
from .._forms.submission import submission
from .._lxml_tree import require_lxml
from .._url import URL
from .cookies import CookieJar
from .descriptors import overridable
from .environ import (
    DEFAULT_ENVIRON,
    ORIGIN_KEYS,
    header_keys,
    referrer_keys,
    set_url,
    url_in,
    url_of,
)
from .exchange import Exchange
from .payload import payload
from .redirect import MAX_REDIRECTS, is_redirect, redirection
from .transcript import latest, latest_crash

_AJAX = {"HTTP_X_REQUESTED_WITH": "XMLHttpRequest"}


# A subclass may have its own use for these names.
@overridable("status", "url", "body", "document", "exception")
class WSGIClient:
    """Calls a WSGI application as a browser would, and remembers the last response.

    Every method that makes a request returns the status code. An exception that the
    application lets out reaches the caller; one that it answers with a 500 is in `exception`.

    Args:
        application: Any WSGI application. It receives every request, whatever the URL's host.
        environ: Keys for every request, on top of `DEFAULT_ENVIRON`.
        parser: Accepted for older tests. Forms are read in the same way whatever it is.

    Attributes:
        application: The application.
        environ: The keys that every request starts from; change it freely. Its
            `REQUEST_METHOD`, `PATH_INFO` and `QUERY_STRING` tell of the last request.
    """

    # BenchmarkMixin times this.
    _call_application = staticmethod(Exchange.call)
    _form_class = Form

    def __init__(
        self,
        application: WSGIApplication,
        environ: Mapping[str, Any] | None = None,
        *,
        parser: Literal["lxml", "stdlib"] | None = None,
    ) -> None:
        if not callable(application):
            raise TypeError(f"Expected a WSGI application, which is callable, not {application!r}.")
        if parser not in ("lxml", "stdlib", None):
            raise ValueError(f"parser must be 'lxml', 'stdlib' or None, not {parser!r}.")
        if parser == "lxml":
            require_lxml("parser='lxml'")
        self.application = application
        self.environ: WSGIEnvironment = {**DEFAULT_ENVIRON, **(environ or {})}
        self._jar = CookieJar()
        self._exchange: Exchange | None = None
        self._forms: list[Form] | None = None

    # The last response

    @property
    def status_code(self) -> int:
        """The status code, such as 200."""
        return self._last().status_code

    @property
    def status(self) -> str:
        """The status line, such as `"200 OK"`."""
        return self._last().status

    @property
    def url(self) -> str:
        """The URL of the last request."""
        return str(self._last().url)

    @property
    def headers(self) -> Mapping[str, list[str]]:
        """The lists of header values by name, in any letter case; `[]` for an absent one."""
        return self._last().headers

    @property
    def response(self) -> list[bytes]:
        """The chunks of the body, exactly as the application gave them."""
        return self._last().chunks

    @property
    def body(self) -> bytes:
        """The body, decompressed."""
        return self._last().body()

    @property
    def content(self) -> str:
        """The body as text, in the encoding that a browser would choose."""
        return self._last().text_and_encoding[0]

    @property
    def json(self) -> Any:
        """The body as JSON. The members of an object can be read as attributes too."""
        return self._last().json

    @property
    def document(self) -> Any:
        """The body as an lxml tree, for `xpath`: an HTML page, or XML if the media type says so.

        It needs the `lxml` extra.
        """
        return self._last().document

    @property
    def exception(self) -> BaseException | None:
        """The exception that the application answered with an error page, or None.

        It is the one in `environ["meltemi.exception"]`, or in `start_response`'s `exc_info`.
        """
        return self._last().exception

    @property
    def cookies(self) -> MutableMapping[str, str]:
        """The cookie jar, as a mapping from name to value that can be changed or replaced."""
        return self._jar

    @cookies.setter
    def cookies(self, cookies: Mapping[str, str]) -> None:
        if isinstance(cookies, CookieJar):
            self._jar = cookies
        else:
            self._jar = CookieJar()
            self._jar.update(cookies)

    @property
    def forms(self) -> list[Form]:
        """The forms of the page."""
        if self._forms is None:
            from .._page.forms import read_forms

            last = self._last()
            html, encoding = last.text_and_encoding
            if last.media_type.endswith("json"):
                html = ""  # markup in a JSON string is not a page
            self._forms = read_forms(html, last.url, output_encoding(encoding), self._form_class)
        return self._forms

    @property
    def form(self) -> Form:
        """The first form of the page; without one, an empty form that cannot be submitted."""
        forms = self.forms
        return forms[0] if forms else missing_form(self._form_class)

    def form_by(
        self, predicate: Callable[[dict[str, str]], object] | None = None, **attrs: str
    ) -> Form | None:
        """Return the first form whose tag has all of `attrs` and pleases `predicate`, or None.

        `predicate` is called with the tag's attributes. Write `class_` for `class`.
        """
        wanted = {name.removesuffix("_").lower(): value for name, value in attrs.items()}
        for form in self.forms:
            if wanted.items() <= form.attrs.items() and (not predicate or predicate(form.attrs)):
                return form
        return None

    # Requests

    def go(self, *args: Any, follow: bool = False, **kwargs: Any) -> int:
        """Make the request that `build_environ` builds from the same arguments.

        With `follow=True`, go on through any redirects, with the same `headers` and `environ`.
        """
        status_code = self.run(self.build_environ(*args, **kwargs))
        return self._follow_all(same_call=True) if follow else status_code

    def get(self, path: str | None = None, **kwargs: Any) -> int:
        """Make a GET request; see `go`."""
        return self.go(path, method="GET", **kwargs)

    def head(self, path: str | None = None, **kwargs: Any) -> int:
        """Make a HEAD request; see `go`."""
        return self.go(path, method="HEAD", **kwargs)

    def post(self, path: str | None = None, **kwargs: Any) -> int:
        """Make a POST request; see `go`."""
        return self.go(path, method="POST", **kwargs)

    def put(self, path: str | None = None, **kwargs: Any) -> int:
        """Make a PUT request; see `go`."""
        return self.go(path, method="PUT", **kwargs)

    def patch(self, path: str | None = None, **kwargs: Any) -> int:
        """Make a PATCH request; see `go`."""
        return self.go(path, method="PATCH", **kwargs)

    def delete(self, path: str | None = None, **kwargs: Any) -> int:
        """Make a DELETE request; see `go`."""
        return self.go(path, method="DELETE", **kwargs)

    def options(self, path: str | None = None, **kwargs: Any) -> int:
        """Make an OPTIONS request; see `go`."""
        return self.go(path, method="OPTIONS", **kwargs)

    def ajax_go(
        self,
        path: str | None = None,
        method: str = "GET",
        params: Params | None = None,
        environ: Mapping[str, Any] | None = None,
        *args: Any,
        **kwargs: Any,
    ) -> int:
        """Like `go`, with the header `X-Requested-With: XMLHttpRequest`."""
        return self.go(path, method, params, {**_AJAX, **(environ or {})}, *args, **kwargs)

    def ajax_get(self, path: str | None = None, **kwargs: Any) -> int:
        """Make a GET request; see `ajax_go`."""
        return self.ajax_go(path, "GET", **kwargs)

    def ajax_post(self, path: str | None = None, **kwargs: Any) -> int:
        """Make a POST request; see `ajax_go`."""
        return self.ajax_go(path, "POST", **kwargs)

    def submit(
        self,
        form: Form | None = None,
        environ: Mapping[str, Any] | None = None,
        *,
        button: str | int | None = None,
        headers: Mapping[str, object] | None = None,
        follow: bool = False,
    ) -> int:
        """Submit a form as a browser does, but without checking `required` and the like.

        Args:
            form: By default, the page's first. It may come from an earlier page.
            environ: Keys for this request.
            button: The submit button to click: its text, name, value, id or index. By
                default none is clicked, and none is sent.
            headers: Headers for this request.
            follow: Whether to go on through any redirects.
        """
        form = self.form if form is None else form
        if not isinstance(form, Form):
            raise TypeError(f"Expected a Form, not {form!r}. To click a button, write button=.")
        if form._form_source.is_missing:
            raise WSGIClientError(
                f"There is no form to submit: {self._last().summary()}. Get a page that has one"
                + (" with client.follow()." if is_redirect(self._last()) else " first.")
            )
        page = form._form_source.url or self._current_url()
        extra = _merged(headers, environ)
        encoding = declared_encoding(extra.get("CONTENT_TYPE") or "")
        method, url, content_type, body = submission(form, button, page, encoding)
        self._send(method, url, referrer_keys(page, url, method) | extra, content_type, body)
        return self._follow_all(same_call=True) if follow else self.status_code

    def ajax_submit(
        self, form: Form | None = None, environ: Mapping[str, Any] | None = None, **kwargs: Any
    ) -> int:
        """Like `submit`, with the header `X-Requested-With: XMLHttpRequest`."""
        return self.submit(form, {**_AJAX, **(environ or {})}, **kwargs)

    def click(
        self, text: str | re.Pattern[str], *, index: int | None = None, follow: bool = False
    ) -> int:
        """Follow the link that says `text`.

        Args:
            text: The link's whole text or, if no link has that, a part in any letter case;
                or a compiled pattern. A link without text goes by its `aria-label` or `alt`.
            index: Which to take, where matching links lead to different places.
            follow: Whether to go on through any redirects.
        """
        from .._page.links import find_link

        last = self._last()
        html, encoding = last.text_and_encoding
        url = find_link(html, last.url, output_encoding(encoding), text, index)
        self._send("GET", url, referrer_keys(last.url, url, "GET"), "", b"")
        return self._follow_all(same_call=True) if follow else self.status_code

    def follow(self) -> int:
        """Follow one redirect: a 301, 302, 303, 307 or 308, or a 207 that has a `Location`.

        Raises:
            WSGIClientError: The last response is not a redirect.
        """
        return self._send(*redirection(self._last(), same_call=False))

    def follow_all(self) -> int:
        """Follow redirects, if there are any, until a response is not one.

        Raises:
            WSGIClientError: There are more than 20, where browsers give up too.
        """
        return self._follow_all(same_call=False)

    def build_environ(
        self,
        path: str | None = None,
        method: str = "GET",
        params: Params | None = None,
        environ: Mapping[str, Any] | None = None,
        content_type: str = "",
        stream: IO[bytes] | None = None,
        content: str | bytes = "",
        *,
        json: Any = None,
        files: Params | None = None,
        headers: Mapping[str, object] | None = None,
    ) -> WSGIEnvironment:
        """Return the environ of a request, for `run`.

        Args:
            path: A path in the application, which starts with `/` and may have a query; a
                whole URL; or a reference relative to the last URL. By default, the last URL.
            method: The HTTP method.
            params: Fields, as a mapping or pairs; a value is single or a list. They go in the
                query of a GET, a HEAD or a request with another body, else in a form body.
            environ: Keys for this request, which override the computed ones.
            content_type: The body's media type.
            stream: A binary file to send as the body.
            content: Bytes or text to send as the body.
            json: A value to send as a JSON body.
            files: Uploads by field name, sent with `params` as `multipart/form-data`. Each is
                a `FormFile`, a path object, an open file, `(filename, content)`,
                `(filename, content, content_type)`, or a list of those.
            headers: Headers for this request.
        """
        method = method.upper()
        extra = _merged(headers, environ) if headers else environ
        if path and path[0] == "/":
            url = url_in(path, {**self.environ, **extra} if extra else self.environ)
        else:
            url = self._current_url().join(path or "")
        body = b""
        if params or files or content or stream is not None or json is not None:
            header = (extra or {}).get("CONTENT_TYPE") or ""
            query, content_type, body = payload(
                method, params, files, content_type, stream, content, json, header
            )
            if extra and header:  # which may have gained a boundary
                extra = {**extra, "CONTENT_TYPE": content_type}
            if query:
                url = url._replace(query=f"{url.query}&{query}" if path and url.query else query)
        return self._environ_for(method, url, extra, content_type, body)

    def run(self, environ: WSGIEnvironment) -> int:
        """Call the application with `environ` as it is, and take in the response."""
        self._exchange = exchange = Exchange(environ)
        self._forms = None
        latest.append(exchange)
        self.environ["REQUEST_METHOD"] = environ.get("REQUEST_METHOD", "GET")
        self.environ["PATH_INFO"] = environ.get("PATH_INFO", "")
        self.environ["QUERY_STRING"] = environ.get("QUERY_STRING", "")
        self._call_application(exchange, self.application, environ)
        if exchange.exception is not None:
            latest_crash.append(exchange)
        if "set-cookie" in exchange.last_values:
            for value in exchange.headers["set-cookie"]:
                self._jar.receive(value, exchange.url)
        return exchange.status_code

    def _last(self) -> Exchange:
        if self._exchange is None:
            raise WSGIClientError(
                "There is no response yet. Make a request first: client.get('/')."
            )
        if not self._exchange.status_code:
            raise WSGIClientError("There is no response: the last request failed. Make another.")
        return self._exchange

    def _current_url(self) -> URL:
        return self._exchange.url if self._exchange else url_of(self.environ)

    def _send(
        self, method: str, url: URL, extra: WSGIEnvironment, content_type: str, body: bytes
    ) -> int:
        """Make the request that a form, a link or a redirect asks for."""
        return self.run(self._environ_for(method, url, extra, content_type, body))

    def _environ_for(
        self,
        method: str,
        url: URL,
        extra: Mapping[str, Any] | None,
        content_type: str = "",
        body: bytes = b"",
    ) -> WSGIEnvironment:
        environ = self.environ.copy()
        if extra:
            environ.update(extra)  # SCRIPT_NAME and the host are needed below
        set_url(environ, url)
        environ["REQUEST_METHOD"] = method
        environ["CONTENT_TYPE"] = content_type
        sized = body or method in ("POST", "PUT", "PATCH")
        environ["CONTENT_LENGTH"] = str(len(body)) if sized else ""
        environ["wsgi.input"] = BytesIO(body)
        environ.setdefault("wsgi.errors", sys.stderr)
        if extra:
            environ.update(extra)
            if not ORIGIN_KEYS.isdisjoint(extra):
                url = url_of(environ)
        if self._jar.stored and (cookies := self._jar.header(url)):
            given = environ.get("HTTP_COOKIE")
            environ["HTTP_COOKIE"] = f"{given}; {cookies}" if given else cookies
        return environ

    def _follow_all(self, *, same_call: bool) -> int:
        trail: list[str] = []
        while is_redirect(last := self._last()):
            trail.append(str(last.url))
            if len(trail) > MAX_REDIRECTS:
                raise WSGIClientError(
                    f"A redirect loop: there is no end after {MAX_REDIRECTS} redirects through "
                    f"{' -> '.join(dict.fromkeys(trail))}. Step through them with "
                    "client.follow(); a cookie that is not sent back is a common cause."
                )
            self._send(*redirection(last, same_call=same_call))
        return last.status_code


def _merged(
    headers: Mapping[str, object] | None, environ: Mapping[str, Any] | None
) -> WSGIEnvironment:
    return {**(header_keys(headers) if headers else {}), **(environ or {})}
