"""Fuzz the parsers with atheris, one after another. Exits with 1 if any has a finding."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from .targets import TARGETS

FINDINGS = Path(tempfile.gettempdir()) / "meltemi-findings"


def fuzz(name: str, seconds: int) -> bool:
    """Run one target in a process of its own, since libFuzzer ends the one that it runs in."""
    FINDINGS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(TARGETS[name].seeds):
            Path(corpus, str(number)).write_bytes(seed)
        flags = f"-max_total_time={seconds} -max_len=600 -timeout=10 -print_funcs=0".split()
        flags.append(f"-artifact_prefix={FINDINGS / name}-")
        done = subprocess.run(
            [sys.executable, "-m", "fuzz.engine", name, corpus, *flags],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )
    lines = [line for line in done.stdout.splitlines() if not line.startswith(("#", "INFO:"))]
    print(f"{name}:", "\n".join(["FAILED", *lines]) if done.returncode else lines[-1], flush=True)
    return done.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(TARGETS)}; default: all")
    parser.add_argument("--seconds", type=int, default=180, help="for each target; default: 180")
    args = parser.parse_args()
    if unknown := [name for name in args.targets if name not in TARGETS]:
        parser.error(f"{unknown[0]!r} is not one of {', '.join(TARGETS)}")
    if args.seconds < 1:  # libFuzzer takes 0 for "never stop"
        parser.error("--seconds is 1 or more")
    passed = [fuzz(name, args.seconds) for name in args.targets or TARGETS]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
