"""Each contender's applications, by the names that the workloads give.

A contender sits out a workload for which neither it nor its usual companion has the feature.
"""

from importlib import import_module
from importlib.util import find_spec
from wsgiref.types import WSGIApplication

OURS = "Meltemi"
MODULES = {
    OURS: "on_meltemi",
    "wheezy.http": "on_wheezy",
    "Falcon": "on_falcon",
    "Flask": "on_flask",
    "PoorWSGI": "on_poorwsgi",
    "Django": "on_django",
}


def make(contender: str, name: str) -> WSGIApplication | None:
    """Make `hello` by `on_falcon.hello`, or `caches.leased` by `caches.on_flask.leased`."""
    *folder, function = name.split(".")
    module = ".".join([__name__, *folder, MODULES[contender]])
    factory = getattr(import_module(module), function, None) if find_spec(module) else None
    return factory() if factory else None
