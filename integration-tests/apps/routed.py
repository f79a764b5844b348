"""A routed application for tests on real servers."""

import os
import time
from pathlib import Path

from meltemi.router import Application, redirect, state

app = Application("routed")
app.static("/static", Path(__file__).parent)


@app.route("/flush")
def flush(req):
    req.write("first\n")
    req.flush()
    deadline = time.monotonic() + float(req.args.getfirst("wait", 0))
    while not os.path.exists(req.args.getfirst("until", "")) and time.monotonic() < deadline:
        time.sleep(0.01)
    return "second\n" if os.path.exists(req.args.getfirst("until", "")) else "gave up\n"


@app.route("/large")
def large(req):
    for number in range(3000):
        req.write(f"{number:01000}")
    return state.DONE


@app.route("/leave/<name>", "POST")
def leave(req, name):
    req.headers_out.add("Set-Cookie", "a=1")
    req.headers_out.add("Set-Cookie", "b=2")
    redirect(req, req.url_for("greet", name=name))


@app.route("/greet/<name>/", name="greet")
def greet(req, name):
    return {"name": name, "options": req.get_options()}


@app.route("/crash")
def crash(req):
    raise ValueError("<b>no such berth</b>")
