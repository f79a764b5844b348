"""Set the version of every package, and their pins on one another."""

import argparse
import re
from pathlib import Path

PACKAGES = Path(__file__).resolve().parent.parent / "packages"

_NUMBER = "(?:0|[1-9][0-9]*)"
_VERSION = re.compile(rf"{_NUMBER}\.{_NUMBER}\.{_NUMBER}(?:(?:a|b|rc){_NUMBER})?")
_DECLARATION = re.compile(r'^(version = ")[^"]*', re.MULTILINE)
_PIN = re.compile(r'("meltemi-[a-z-]+(?:\[[^]]*\])?==)[^";]*')


def with_version(path: Path, version: str) -> str:
    """Return the text of a `pyproject.toml` as it reads with `version`."""
    text, count = _DECLARATION.subn(rf"\g<1>{version}", path.read_text(encoding="utf-8"))
    if count != 1:
        raise ValueError(f'{path} must have one line `version = "..."`, and has {count}')
    return _PIN.sub(rf"\g<1>{version}", text)


def set_version(version: str) -> int:
    """Rewrite every package and return their number, or raise `ValueError` and rewrite none."""
    if not _VERSION.fullmatch(version):
        raise ValueError(f"{version!r} is not a version such as 1.2.3 or 1.2.3rc1")
    texts = {path: with_version(path, version) for path in PACKAGES.glob("*/pyproject.toml")}
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8", newline="\n")
    return len(texts)


def main() -> None:
    parser = argparse.ArgumentParser(prog="set-version", description=__doc__)
    parser.add_argument("version", help="X.Y.Z, which may end in aN, bN or rcN")
    version = parser.parse_args().version
    try:
        count = set_version(version)
    except ValueError as error:
        parser.error(f"{error}; nothing was changed.")
    print(f"{count} packages are now at {version}.")


if __name__ == "__main__":
    main()
