"""Choosing between the compiled and the pure form of a package's `_base` folder.

The build puts the compiled modules into a folder of their own, with a checksum of their sources.
This file imports nothing of Meltemi's, since the build hook loads it too.
"""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from zlib import crc32

CORE_BASE = os.path.join(os.path.dirname(__file__), "_base")
STAMP = "sources.txt"
_compiled: list[str] = []


def is_wanted() -> bool:
    """Whether the environment allows the accelerator, to be built or to be used."""
    word = os.environ.get("MELTEMI_NO_EXTENSIONS", "").strip().lower()
    return word in ("", "0", "false", "no", "off") and sys.implementation.name == "cpython"


def build_folder(base: str) -> str:
    """Return where this Python's compiled modules of the folder `base` belong."""
    return os.path.join(base, "_compiled", EXTENSION_SUFFIXES[0].split(".")[1])


def checksum(base: str) -> str:
    """Sum up a folder's sources, and core's declarations, which every other build depends on."""
    total = 0
    for folder, kinds in ((base, (".py", ".pxd", ".pyx")), (CORE_BASE, (".pxd",))):
        for name in sorted(os.listdir(folder)):
            if name.endswith(kinds):
                with open(os.path.join(folder, name), "rb") as source:
                    total = crc32(source.read(), total)
    return f"{total:08x}"


def is_built(base: str) -> bool:
    """Whether there is a build of the sources as they are now."""
    try:
        with open(os.path.join(build_folder(base), STAMP), encoding="ascii") as stamp:
            return stamp.read() == checksum(base)
    except OSError:
        return False


def _loads(base: str) -> bool:
    """Whether the system can load all the compiled modules. None of them is run yet."""
    package = ".".join(base.split(os.sep)[-3:])
    for stem, kind in map(os.path.splitext, os.listdir(base)):
        if kind in (".pxd", ".pyx"):
            path = os.path.join(build_folder(base), stem + EXTENSION_SUFFIXES[0])
            loader = ExtensionFileLoader(f"{package}.{stem}", path)
            try:
                loader.create_module(ModuleSpec(loader.name, loader, origin=path))
            except ImportError as error:  # it is missing, say, or made for another C library
                import logging

                logging.getLogger("meltemi").warning(
                    "The accelerator does not load, so %s runs in pure Python. Install the package "
                    "again to mend it. %s",
                    package.removesuffix("._base"),
                    error,
                )
                return False
    return True


def accelerate(path: list[str]) -> bool:
    """Have the package with this `__path__` import its compiled modules, if it has and may."""
    # The other packages' C types extend core's, which comes first.
    allowed = is_wanted() and (path[0] == CORE_BASE or bool(_compiled))
    usable = allowed and is_built(path[0]) and _loads(path[0])
    if usable:
        _compiled.append(path[0])
        path.insert(0, build_folder(path[0]))
    return usable
