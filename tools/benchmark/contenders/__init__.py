"""Each contender's applications, by the names that the workloads give.

A contender sits out a workload for which neither it nor its usual companion has the feature.
"""

from importlib import import_module
from wsgiref.types import WSGIApplication

OURS = "Meltemi"
MODULES = {
    OURS: "on_meltemi",
    "wheezy.http": "on_wheezy",
    "Falcon": "on_falcon",
    "Flask": "on_flask",
    "PoorWSGI": "on_poorwsgi",
}


def make(contender: str, name: str) -> WSGIApplication | None:
    factory = getattr(import_module(f"{__name__}.{MODULES[contender]}"), name, None)
    return factory() if factory else None
