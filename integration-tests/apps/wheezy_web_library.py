"""A lending library on wheezy.web. It knows nothing of Meltemi."""

import logging
from hashlib import sha256
from pathlib import Path

from wheezy.caching import MemoryCache
from wheezy.caching.patterns import Cached
from wheezy.core.collections import defaultdict
from wheezy.http import CacheProfile, HTTPResponse, WSGIApplication, response_cache
from wheezy.http.cache import etag_md5crc32
from wheezy.http.middleware import http_cache_middleware_factory
from wheezy.http.transforms import gzip_transform, response_transforms
from wheezy.routing import url
from wheezy.security import Principal
from wheezy.security.crypto import Ticket
from wheezy.web import authorize, handler_cache, secure
from wheezy.web.handlers import BaseHandler, file_handler, permanent_redirect_handler
from wheezy.web.middleware import (
    bootstrap_defaults,
    http_error_middleware_factory,
    path_routing_middleware_factory,
)
from wheezy.web.transforms import handler_transforms

FOLDER = Path(__file__).parent
MEMBERS = {"ann": ("staff",), "bob": ("reader",)}
TEMPLATES = {
    "signin": lambda xsrf, errors, **_: (
        f'<form method="post">{xsrf()}<input name="user" class="{errors and "error"}"></form>'
    ),
    "text": lambda text, **_: text,
}
SHELF = CacheProfile(
    "server", duration=60, vary_query=["page"], vary_environ=["HTTP_ACCEPT_ENCODING"]
)
FILES = CacheProfile(
    "public", duration=60, vary_environ=["HTTP_ACCEPT_ENCODING"], etag_func=etag_md5crc32
)


class Page(BaseHandler):
    def say(self, text):
        return self.render_response("text", text=text)

    def rendered(self):
        self.options["renders"] += 1
        return f"render {self.options['renders']}"


class Book(Page):
    def get(self):
        number = int(self.route_args.number)
        return self.json_response([self.absolute_url_for("book", number=number + 1)])


class Shelf(Page):
    @handler_cache(SHELF)
    @handler_transforms(gzip_transform(min_length=100))
    def get(self):
        response = self.say(f"{self.rendered()}: " + ", ".join(self.options["titles"] * 30))
        response.cache_dependency.append("shelf:")
        return response

    @authorize(roles=("staff",))
    def post(self):
        self.options["titles"].append(self.request.form["title"][0])
        Cached(self.options["http_cache"]).dependency.delete("shelf:")
        return self.see_other_for("shelf")


class SignIn(Page):
    def get(self):
        return self.render_response("signin")

    def post(self):
        if not self.validate_xsrf_token():
            return self.redirect_for("signin")
        user = self.request.form["user"][0]
        if user not in MEMBERS:
            self.error("No such member.", "user")
            return self.get()
        self.principal = Principal(id=user, roles=MEMBERS[user])
        del self.xsrf_token
        return self.see_other_for("loans")


class SignOut(Page):
    def get(self):
        del self.principal
        return self.redirect_for("signin")


class Loans(Page):
    @authorize
    def get(self):
        return self.say(f"loans of {self.principal.id}")


class Greeting(Page):
    """Cached for everybody, although it depends on who asks."""

    @handler_cache(CacheProfile("server", duration=60))
    def get(self):
        return self.say(f"{self.rendered()} for {self.principal and self.principal.id}")


class OwnGreeting(Page):
    @handler_cache(CacheProfile("server", duration=60, vary_cookies=["_a"]))
    def get(self):
        return self.say(f"{self.rendered()} for {self.principal and self.principal.id}")


class Fines(Page):
    @secure
    def get(self):
        return self.say("no fines")


class Broken(Page):
    def get(self):
        raise LookupError("the card index fell over")


def trouble(request):
    response = HTTPResponse()
    response.status_code = int(request.environ["route_args"].code)
    response.write(f"trouble {response.status_code}")
    return response


def make_app():
    files = response_transforms(gzip_transform())(file_handler(FOLDER))
    codes = (400, 401, 403, 404, 405, 500)
    routes = [
        url("books/{number:i}", Book, name="book"),
        url("shelf", Shelf, name="shelf"),
        url("stacks", permanent_redirect_handler("shelf"), name="stacks"),
        url("signin", SignIn, name="signin"),
        url("signout", SignOut),
        url("loans", Loans, name="loans"),
        url("greeting", Greeting),
        url("own-greeting", OwnGreeting),
        url("fines", Fines),
        url("broken", Broken),
        url("files/{path:any}", response_cache(FILES)(files), name="files"),
        *(url(f"trouble/{code}", trouble, {"code": code}, name=f"e{code}") for code in codes),
    ]
    options = {
        "titles": ["Odyssey"],
        "renders": 0,
        "render_template": lambda name, values: TEMPLATES[name](**values),
        "ticket": Ticket(digestmod=sha256, options={"CRYPTO_VALIDATION_KEY": "for the tests only"}),
        "http_cache": MemoryCache(),
        "http_errors": defaultdict(lambda: "e500", {code: f"e{code}" for code in codes}),
        "http_errors_logger": logging.getLogger("library"),
    }
    middleware = [
        bootstrap_defaults(url_mapping=routes),
        http_cache_middleware_factory,
        http_error_middleware_factory,
        path_routing_middleware_factory,
    ]
    return WSGIApplication(middleware, options)
