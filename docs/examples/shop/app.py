"""Putting the shop together."""

from pathlib import Path
from typing import Any

from meltemi.http import (
    Application,
    HTTPRequest,
    HTTPResponse,
    RedisCache,
    compress_transform,
    csrf_middleware_factory,
    http_cache_middleware_factory,
    security_headers_transform,
    session_middleware_factory,
    state,
    transforms_middleware,
)

from . import account, api, catalogue, manage, pages
from .database import Database


def create_app(folder: Path, redis_url: str | None = None) -> Application:
    database = Database(folder / "shop.sqlite")
    pictures = folder / "pictures"
    pictures.mkdir(exist_ok=True)
    options: dict[str, Any] = {"database": database, "pictures": pictures, "CACHE_STATUS": True}
    if redis_url:  # otherwise pages are kept in this process, and sessions in their cookie
        store = RedisCache(redis_url, prefix=f"shop-{database.setting('id')[:8]}")
        options["http_cache"] = options["SESSION_STORE"] = store

    policy = {"Content-Security-Policy": "default-src 'self'"}
    app = Application(
        "shop",
        [
            transforms_middleware(show_cache_status),
            http_cache_middleware_factory,  # a hit skips everything below
            transforms_middleware(security_headers_transform(policy), compress_transform()),
            session_middleware_factory,
            csrf_middleware_factory,
        ],
        options,
    )
    app.secret_key = database.setting("secret key")
    app.mount("/", catalogue.router)
    app.mount("/account", account.router)
    app.mount("/manage", manage.router)
    app.mount("/api", api.router)
    app.static("/static", Path(__file__).parent / "static", max_age=600)
    app.static("/pictures", pictures, max_age=365 * 86400)  # a new picture has a new name
    app.set_http_state(state.HTTP_NOT_FOUND, pages.not_found)
    return app


def show_cache_status(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
    """A stored page cannot say how it was served, but its script can read Server-Timing."""
    status = response.get_header("Cache-Status") or ""
    verdict = "hit" if "; hit" in status else "stored" if "; stored" in status else "bypass"
    response.set_header("Server-Timing", f"cache;desc={verdict}")
    return response
