"""Run the conformance suite over real sockets, on every WSGI server or on those named."""

import argparse
import sys

import pytest

from harness.servers import ROOT, WSGI_SERVERS


def main() -> int:
    parser = argparse.ArgumentParser(prog="conformance", description=__doc__)
    parser.add_argument("servers", nargs="*", help=f"of {', '.join(WSGI_SERVERS)}; default: all")
    servers = parser.parse_args().servers
    if unknown := [name for name in servers if name not in WSGI_SERVERS]:
        parser.error(f"{unknown[0]!r} is not one of {', '.join(WSGI_SERVERS)}")
    suite = ROOT / "integration-tests" / "test_conformance.py"
    return pytest.main([str(suite), "-k", " or ".join(servers)])


if __name__ == "__main__":
    sys.exit(main())
