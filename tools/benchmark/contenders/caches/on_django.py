"""Django, with no middleware but that of its cache, which is in memory."""

from itertools import count
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.http import HttpRequest, HttpResponse
from django.urls import path

from ... import data

_renders = count()


def _page(request: HttpRequest, n: int) -> HttpResponse:
    headers = {"Cache-Control": "max-age=3600", "X-Render": next(_renders)}
    return HttpResponse(data.page(request.path), headers=headers)


urlpatterns = [path("pages/<int:n>", _page)]


def site(*middleware: str) -> Any:
    if not settings.configured:
        settings.configure(ROOT_URLCONF=__name__, ALLOWED_HOSTS=[data.HOST], LOGGING_CONFIG=None)
    settings.MIDDLEWARE = middleware  # an application reads it once, when it is made
    return get_wsgi_application()


def django_site() -> Any:
    return site(
        "django.middleware.cache.UpdateCacheMiddleware",
        "django.middleware.cache.FetchFromCacheMiddleware",
    )
