"""One target under atheris: `python -m fuzz.engine TARGET [libFuzzer's arguments]`."""

import sys

import atheris  # type: ignore[import-untyped]

with atheris.instrument_imports(include=["meltemi", "fuzz"]):
    from fuzz.targets import TARGETS

atheris.Setup([sys.argv[0], *sys.argv[2:]], TARGETS[sys.argv[1]].check)
atheris.Fuzz()
