"""Each recipe runs by itself, and does what its text says beyond its own assertions."""

import re
import subprocess
import sys

import pytest

from harness.servers import ROOT

PAGE = (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^## ([^\n]+)\n.*?^```python\n(.*?)^```$", PAGE, re.M | re.S))

CACHE = """
from meltemi.http import CacheProfile, http_cache_middleware_factory, response_cache
cached = response_cache(CacheProfile("server", 60))
"""

# Each of these runs after its recipe, in the same program.
FURTHER = {
    "Jinja templates": """
client = WSGIClient(app, {"SCRIPT_NAME": "/club"})
client.get("/")
assert 'action="/club/greetings"' in client.content
""",
    "A SQLAlchemy session for each request": """
@app.post("/crash")
def crash(req):
    req.db.add(Boat(name="Wreck"))
    req.db.flush()
    raise RuntimeError

@app.get("/stream")
def stream(req):
    yield "Boats: "
    yield from req.db.scalars(select(Boat.name))

assert (client.post("/crash"), engine.pool.checkedout()) == (500, 0)
client.get("/stream")
assert (client.content, engine.pool.checkedout()) == ("Boats: Argo", 0)
assert client.post("/boats", params={"other": "field"}) == 400

app = Application("cached", [http_cache_middleware_factory], {"REQUEST_CLASS": HarbourRequest})
app.get("/")(cached(boats))
client = WSGIClient(app)
assert [(client.get("/"), client.json) for _ in "ab"] == [(200, ["Argo"])] * 2
assert (app.options["http_cache_stats"].hits, engine.pool.checkedout()) == (1, 0)
engine.dispose()
""",
    "pydantic": """
assert (client.post("/bookings", params={"boat": "Argo"}), list(client.json)) == (415, ["error"])
""",
    "Sign-in and a guard": """
right = {"name": "ann", "password": "fair winds"}
assert client.post("/signin", params=right, headers={"Sec-Fetch-Site": "cross-site"}) == 403
assert client.post("/signin", params={"name": "nobody", "password": ""}) == 403
assert client.get("/members/logbook") == 303
""",
    "Request ids in logs": """
from meltemi.http import csrf_middleware_factory

chain = [lambda options: choose_id, transforms_middleware(send_id), http_cache_middleware_factory]
app = Application(middleware=[*chain, csrf_middleware_factory(require_token=False)])
app.get("/")(cached(tide))
app.get("/crash")(lambda req: 1 / 0)
client = WSGIClient(app)
for n, (method, path, code) in enumerate(
    [("get", "/", 200), ("get", "/", 200), ("post", "/", 403), ("get", "/crash", 500)]
):
    headers = {"X-Request-Id": f"id-{n}", "Sec-Fetch-Site": "cross-site"}
    assert getattr(client, method)(path, headers=headers) == code
    assert client.headers["X-Request-Id"] == [f"id-{n}"]
assert app.options["http_cache_stats"].hits == 1
assert "id-3 <Request GET '/crash'> failed" in log.getvalue()
client.get("/", headers={"X-Request-Id": "two words"})
assert re.fullmatch("[0-9a-f]{32}", client.headers["X-Request-Id"][0])
assert request_id.get() == "-"
""",
    "Sentry": """
app = Application(middleware=[lambda options: name_by_route, http_cache_middleware_factory])
app.get("/cached/<number:int>")(cached(berth))
client = WSGIClient(SentryWsgiMiddleware(app))
assert [client.get(path) for path in ("/cached/1", "/cached/1", "/nowhere")] == [200, 200, 404]
assert app.options["http_cache_stats"].hits == 1
sentry_sdk.flush()
items = [item for envelope in sent for item in envelope.items if item.type == "span"]
names = [span["name"] for item in items for span in item.payload.json["items"]]
assert sorted(names) == ["/berths/<number:int>", *["/cached/<number:int>"] * 2, "no route"], names
""",
    "OpenTelemetry": """
exporter.clear()
app = Application(middleware=[lambda options: describe_span, http_cache_middleware_factory])
app.get("/cached/<number:int>")(cached(berth))
client = WSGIClient(OpenTelemetryMiddleware(app, tracer_provider=provider))
assert [client.get(path) for path in ("/cached/1", "/cached/1", "/nowhere")] == [200, 200, 404]
assert app.options["http_cache_stats"].hits == 1
names = [span.name for span in exporter.get_finished_spans()]
assert names == ["GET /cached/<number:int>"] * 2 + ["GET"], names
""",
}

# A library that swallows errors could hide a refusal, so this ends the process.
OFFLINE = """
import os, sys
def offline(event, args):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo"):
        print("The recipe used the network:", event, args, file=sys.stderr, flush=True)
        os._exit(1)
sys.addaudithook(offline)
"""


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_stands_alone_and_stays_off_the_network(title, tmp_path):
    script = tmp_path / "recipe.py"
    script.write_text(OFFLINE + RECIPES[title] + CACHE + FURTHER[title], encoding="utf-8")
    command = [sys.executable, "-W", "error", script]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
