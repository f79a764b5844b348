"""The commands and the nginx block of docs/deployment.md, as they are written there."""

import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from harness.programs import require, unavailable
from harness.servers import ROOT, Server, nginx_server

PAGE = (ROOT / "docs" / "deployment.md").read_text(encoding="utf-8")
APPLICATION, SERVERS, NGINX, REDIS = re.findall(r"^```\w+\n(.*?)^```$", PAGE, re.M | re.S)


def server(program, line, usual_port, env=None):
    def command(port):
        return [program, *shlex.split(line.replace(usual_port, str(port)))[1:]]

    return Server(command, env)


@pytest.fixture(scope="module")
def redis():
    with server(require("redis-server"), REDIS, "6379") as redis:
        yield redis


@pytest.mark.parametrize("line", SERVERS.splitlines(), ids=lambda line: line.split()[0])
def test_behind_nginx_the_application_sees_the_real_client(line, redis, tmp_path):
    name = line.split()[0]
    program = shutil.which(name, path=Path(sys.executable).parent)
    if program is None:
        unavailable(f"{name} is not installed: pip install {name.removesuffix('-serve')}")
    (tmp_path / "harbour.py").write_text(APPLICATION, encoding="utf-8")
    env = {"PYTHONPATH": str(tmp_path), "REDIS_URL": redis.url.replace("http", "redis")}
    env["HOME"] = env["XDG_RUNTIME_DIR"] = str(tmp_path)  # for gunicorn's control socket
    origin = server(program, line, "8000", env)
    # So that the proxy's address is not the client's.
    directives = "proxy_bind 127.0.0.2;" + NGINX.replace("8000", str(origin.port))
    with origin, nginx_server(tmp_path, directives) as proxy:
        reply = proxy.fetch(headers={"Host": "example.org", "X-Forwarded-For": "192.0.2.1"})
        assert json.loads(reply.body) == {"client": "127.0.0.1", "url": "http://example.org/"}
        assert proxy.fetch(headers={"Host": "example.com"}).code == 400
