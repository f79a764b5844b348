"""Putting the shop together."""

from pathlib import Path

from meltemi.http import (
    Application,
    HTTPRequest,
    HTTPResponse,
    RedisCache,
    Request,
    compress_transform,
    csrf_middleware_factory,
    http_cache_middleware_factory,
    security_headers_transform,
    session_middleware_factory,
    transforms_middleware,
)

from . import account, api, catalogue, manage
from .database import Database
from .pages import render


def create_app(folder: Path, redis_url: str | None = None) -> Application:
    database = Database(folder / "shop.sqlite")
    pictures = folder / "pictures"
    pictures.mkdir(exist_ok=True)
    name = f"shop-{database.setting('id')[:8]}"
    options = {
        "database": database,
        "pictures": pictures,
        "CACHE_STATUS": True,
        "SESSION_COOKIE_NAME": name,  # all that runs on localhost shares its cookies
    }
    if redis_url:  # for several machines; the workers of one need nothing
        store = RedisCache(redis_url, prefix=name)
        options["http_cache"] = options["SESSION_STORE"] = store

    policy = {"Content-Security-Policy": "default-src 'self'"}
    middleware = [
        transforms_middleware(show_cache_status),
        http_cache_middleware_factory,  # a hit skips the middleware below
        transforms_middleware(security_headers_transform(policy), compress_transform()),
        session_middleware_factory,
        csrf_middleware_factory,
    ]
    app = Application("shop", middleware, options)
    app.secret_key = database.setting("secret key")
    app.mount("/", catalogue.router)
    app.mount("/account", account.router)
    app.mount("/manage", manage.router)
    app.mount("/api", api.router)
    app.static("/static", Path(__file__).parent / "static")
    app.static("/pictures", pictures, name="pictures", max_age=365 * 86400)  # never overwritten

    @app.http_state()
    def error(req: Request) -> str | dict[str, str]:
        """Every error comes here: a 404, bad input, a refused form, a crash."""
        if "/api/" in req.path:
            return {"error": req.error_message}
        return render(req, "error.html")

    return app


def show_cache_status(request: HTTPRequest, response: HTTPResponse) -> HTTPResponse:
    """A stored page cannot say how it was served, but its script can read Server-Timing."""
    status = response.get_header("Cache-Status") or ""
    verdict = "hit" if "; hit" in status else "stored" if "; stored" in status else "bypass"
    response.set_header("Server-Timing", f"cache;desc={verdict}")
    return response
