"""Measure Meltemi beside its peers, and print the results as Markdown. Times are in µs."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from importlib import import_module

from harness.servers import ROOT

from . import peers, report
from .workloads import GROUPS, WORKLOADS

SECTIONS = ("scale", "imports", "clients", "sockets")
_PAGE = ROOT / "docs" / "performance.md"
_MARKED = re.compile(r"(<!-- (\w+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def main() -> None:
    arguments = _parse_arguments()
    results: peers.Results = {}
    texts = {}
    for name, text in _run(arguments, results):
        texts[name] = text
        print(f"<!-- {name} -->\n{text}\n\n<!-- end -->\n", flush=True)
    if arguments.write:
        _write(texts, results)


def _parse_arguments() -> Namespace:
    groups = "; ".join(f"{name} ({' '.join(group)})" for name, group in GROUPS.items())
    parser = ArgumentParser(prog="tools/hatch run bench", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        help=f"groups or their workloads: {groups}; other sections ({' '.join(SECTIONS)}); "
        "or all. By default, all that need no other program",
    )
    parser.add_argument("--rounds", type=int, default=40, help="turns for each contender (40)")
    parser.add_argument("--both", action="store_true", help="measure the pure form as well")
    parser.add_argument(
        "--write", action="store_true", help="update the docs: both forms, and by default all"
    )
    arguments = parser.parse_args()
    names = {*arguments.names}
    if unknown := names - {"all", *GROUPS, *WORKLOADS, *SECTIONS}:
        parser.error(f"there is nothing named {', '.join(sorted(unknown))}")
    if arguments.rounds < 2:
        parser.error("--rounds is 2 or more")
    if arguments.write and names & WORKLOADS.keys():
        parser.error("--write replaces whole tables, so name groups instead of workloads")
    if "all" in names or (arguments.write and not names):
        names = {*GROUPS, *SECTIONS}
    arguments.names = names or {
        *(name for name, workload in WORKLOADS.items() if not workload.needs_redis),
        *({*SECTIONS} - {"sockets"}),
    }
    return arguments


def _run(arguments: Namespace, results: peers.Results) -> Iterator[tuple[str, str]]:
    """Give each part of the report as it is ready, and collect the workloads' results."""
    names, rounds = arguments.names, arguments.rounds
    yield "machine", report.machine()
    for group, workloads in GROUPS.items():
        if chosen := [name for name in workloads if {name, group} & names]:
            measured = peers.measure_all(chosen, rounds, arguments.both or arguments.write)
            results.update(measured)
            yield group, peers.tabulate(measured)
    for section in SECTIONS:
        if section in names:
            yield section, import_module(f"benchmark.{section}").compare(rounds)


def _write(texts: dict[str, str], results: peers.Results) -> None:
    """Put each text between its marks in the page, and draw the chart."""
    page = _PAGE.read_text("utf-8")
    for name in texts.keys() - {match[2] for match in _MARKED.finditer(page)}:
        print(f"{_PAGE.name} has no <!-- {name} -->, so that table is not in it.")
    page = _MARKED.sub(lambda m: f"{m[1]}{texts[m[2]]}\n\n{m[4]}" if m[2] in texts else m[0], page)
    _PAGE.write_text(page, "utf-8")
    charted = [*GROUPS["ordinary"], *GROUPS["basics"]]
    if results.keys() >= {*charted}:
        bars = [*peers.bars({name: results[name] for name in charted})]
        _PAGE.with_suffix(".svg").write_text(report.chart(bars), "utf-8")


if __name__ == "__main__":
    main()
