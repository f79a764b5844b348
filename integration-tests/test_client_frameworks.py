"""The test client drives Flask and Django through a sign-in, an upload and a JSON call."""

import json
import sys
from types import ModuleType
from wsgiref.validate import validator

import flask
import pytest

from meltemi.testing import FormFile, WSGIClient

SIGN_IN = """<form method=post enctype=multipart/form-data>{token}
    <input name=user><input type=file name=photo>
    <button name=via value=web>Sign in</button></form>"""
WELCOME = "<p>Hello {}" + " " * 300 + "<a href='../out/'>Sign out</a>"


def greeting(fields, photo, filename):
    return f"{fields['user']} via {fields['via']} with {filename} {photo.read().hex()}"


def flask_application():
    app = flask.Flask(__name__)
    app.secret_key = "only for this test"

    @app.route("/in/", methods=["GET", "POST"])
    def sign_in():
        if flask.request.method == "GET":
            return SIGN_IN.format(token="")
        photo = flask.request.files["photo"]
        flask.session["who"] = greeting(flask.request.form, photo, photo.filename)
        return flask.redirect(flask.url_for("home"))

    @app.get("/home/")
    def home():
        return WELCOME.format(flask.session.get("who", "stranger"))

    @app.get("/out/")
    def sign_out():
        flask.session.clear()
        return flask.redirect(flask.url_for("home"))

    @app.put("/api/")
    def api():
        return {"got": flask.request.json, "q": flask.request.args.getlist("q")}

    return app


def django_application():
    from django.conf import settings
    from django.core.wsgi import get_wsgi_application
    from django.http import HttpResponse, JsonResponse
    from django.middleware.csrf import get_token
    from django.shortcuts import redirect
    from django.urls import path
    from django.views.decorators.csrf import csrf_exempt

    def sign_in(request):
        if request.method == "GET":
            token = f"<input type=hidden name=csrfmiddlewaretoken value={get_token(request)}>"
            return HttpResponse(SIGN_IN.format(token=token))
        photo = request.FILES["photo"]
        request.session["who"] = greeting(request.POST, photo, photo.name)
        return redirect("home")

    def home(request):
        return HttpResponse(WELCOME.format(request.session.get("who", "stranger")))

    def sign_out(request):
        request.session.flush()
        return redirect("home")

    @csrf_exempt
    def api(request):
        return JsonResponse({"got": json.loads(request.body), "q": request.GET.getlist("q")})

    urls = sys.modules["client_test_urls"] = ModuleType("client_test_urls")
    urls.urlpatterns = [
        path("in/", sign_in),
        path("home/", home, name="home"),
        path("out/", sign_out),
        path("api/", api),
    ]
    settings.configure(
        ROOT_URLCONF=urls.__name__,
        SECRET_KEY="only for this test",
        ALLOWED_HOSTS=["localhost"],
        SESSION_ENGINE="django.contrib.sessions.backends.signed_cookies",
        # These two would change the whole test process.
        TIME_ZONE=None,
        LOGGING_CONFIG=None,
        MIDDLEWARE=[
            "django.middleware.gzip.GZipMiddleware",
            "django.contrib.sessions.middleware.SessionMiddleware",
            "django.middleware.common.CommonMiddleware",
            "django.middleware.csrf.CsrfViewMiddleware",
        ],
    )
    return get_wsgi_application()


@pytest.fixture(scope="module", params=[flask_application, django_application])
def application(request):
    return request.param()


@pytest.mark.parametrize("environ", [{}, {"wsgi.url_scheme": "https", "SCRIPT_NAME": "/site"}])
def test_signing_in_and_out(application, environ):
    client = WSGIClient(application, {"HTTP_ACCEPT_ENCODING": "gzip", **environ})
    assert client.get("/in", follow=True) == 200
    client.form.user = "Åsa"
    client.form.photo = FormFile("été.png", b"\0\r\n\xff")
    assert client.submit(button="Sign in") == 302
    assert client.follow() == 200
    assert "Hello Åsa via web with été.png 000d0aff" in client.content
    cookies = len(client.cookies)

    assert client.click("Sign out", follow=True) == 200
    assert "Hello stranger" in client.content
    assert len(client.cookies) == cookies - 1


def test_a_json_call(application):
    client = WSGIClient(validator(application))
    assert client.put("/api/", json={"dish": "crêpe"}, params={"q": [1, "é"]}) == 200
    assert (client.json.got.dish, client.json.q) == ("crêpe", ["1", "é"])
