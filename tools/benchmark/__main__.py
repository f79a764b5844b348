"""Measure Meltemi beside its peers, and print the results as Markdown. Times are in µs."""

import re
from argparse import ArgumentParser
from importlib import import_module

from harness.servers import ROOT

from . import peers, report
from .workloads import WORKLOADS

SECTIONS = ("scale", "imports", "clients", "remote", "sockets")
_PAGE = ROOT / "docs" / "performance.md"


def main() -> None:
    parser = ArgumentParser(prog="tools/hatch run bench", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        help=f"workloads ({' '.join(WORKLOADS)}), sections ({' '.join(SECTIONS)}) or all; "
        "by default, all that need no other program",
    )
    parser.add_argument("--rounds", type=int, default=60, help="turns for each contender (60)")
    parser.add_argument("--write", action="store_true", help="run all, and update the docs")
    arguments = parser.parse_args()
    names = arguments.names or [*WORKLOADS, *SECTIONS[:3]]
    if arguments.write or "all" in names:
        names = [*WORKLOADS, *SECTIONS]
    if unknown := {*names} - {*WORKLOADS, *SECTIONS}:
        parser.error(f"there is nothing named {', '.join(unknown)}")
    if arguments.rounds < 2:
        parser.error("--rounds is 2 or more")

    results, bars = {"machine": report.machine()}, []
    print(results["machine"], end="\n\n", flush=True)
    if workloads := [name for name in names if name in WORKLOADS]:
        results["peers"], bars = peers.compare(workloads, arguments.rounds)
        print(results["peers"], end="\n\n", flush=True)
    for name in (name for name in names if name in SECTIONS):
        results[name] = import_module(f"benchmark.{name}").compare(arguments.rounds)
        print(results[name], end="\n\n", flush=True)
    if arguments.write:
        marked = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
        text = marked.sub(lambda m: f"{m[1]}{results[m[2]]}\n\n{m[3]}", _PAGE.read_text("utf-8"))
        _PAGE.write_text(text, "utf-8")
        _PAGE.with_suffix(".svg").write_text(report.chart(bars), "utf-8")


main()
