"""The build hook that compiles a package's `_base` folder, if it can. The other packages borrow it.

Run as a script, it brings the builds in a checkout up to date.
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zlib import crc32

HERE = Path(__file__).resolve().parent
RULES = "src/meltemi/core/_accelerator.py"
rules = runpy.run_path(str(HERE / RULES))
CORE_BASE = Path(rules["CORE_BASE"])
OLDEST_CYTHON = "3.3.2"  # 3.1.0 builds too, but mistranslates `isinstance(x, dict | list)`
NO_TOOLS, BROKEN = 3, 4  # how the process that compiles may end

# Without `binding`, methods are the interpreter's own kind, which it calls most quickly.
DIRECTIVES = {
    "language_level": 3,
    "binding": False,
    "nonecheck": True,  # or a subclass that skips `__init__` could crash the interpreter
    "embedsignature": True,
    "embedsignature.format": "clinic",
}
# These blocks never run when compiled, and what they declare would clash with the `.pxd` files.
NOT_FOR_CYTHON = re.compile(
    r"^( *)if (?:TYPE_CHECKING|not COMPILED):.*\n(?:\1 .*\n|\n)*", re.MULTILINE
)
# `this: Any = self` is to hide a C type, but Cython would infer it for anything except `object`.
UNTYPED_ALIAS = re.compile(r"(?<=\w: )Any(?= = (?:self|request)$)", re.MULTILINE)


def copy_for_cython(base: Path, folder: Path) -> None:
    shutil.copytree(base, folder, ignore=shutil.ignore_patterns("_compiled", "__pycache__"))
    for package in (folder, *folder.parents[:2]):  # Cython does not know namespace packages
        (package / "__init__.py").touch()
    for module in folder.glob("*.py"):
        text = NOT_FOR_CYTHON.sub(lambda b: "\n" * b[0].count("\n"), module.read_text("utf-8"))
        module.write_text(UNTYPED_ALIAS.sub("object", text), "utf-8")


def run_compiler(extensions: list[Any], scratch: str) -> list[str]:
    """Compile C sources, and return the paths of the modules."""
    from setuptools import Distribution

    command: Any = Distribution({"ext_modules": extensions}).get_command_obj("build_ext")
    command.build_lib = command.build_temp = f"{scratch}/out"
    command.parallel = True
    command.ensure_finalized()
    command.run()
    return list(command.get_outputs())


def numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def try_tools(scratch: str) -> None:
    """Fail at once without Cython, a C compiler or Python's headers, as translating is slow."""
    from Cython import __version__ as version
    from setuptools import Extension

    if numbers(version) < numbers(OLDEST_CYTHON):  # in a build that is not isolated
        raise ImportError(f"Cython {OLDEST_CYTHON} or later is needed, not {version}.")
    Path(scratch, "trial.c").write_text("#include <Python.h>\nvoid PyInit_trial(void) {}\n")
    run_compiler([Extension("trial", [f"{scratch}/trial.c"])], scratch)


def compile_base(base: Path, target: Path, scratch: str) -> None:
    """Compile each module that has a `.pxd` or a `.pyx` into `target`."""
    from Cython.Build import cythonize
    from setuptools import Extension

    checksum = rules["checksum"](str(base))  # first, as a source may be edited meanwhile
    for source in {base, CORE_BASE}:
        copy_for_cython(source, Path(scratch, *source.parts[-3:]))
    folder, package = Path(scratch, *base.parts[-3:]), ".".join(base.parts[-3:])
    sources = [*folder.glob("*.pyx"), *(pxd.with_suffix(".py") for pxd in folder.glob("*.pxd"))]
    flags = [] if sys.platform == "win32" else ["-O2", "-g0"]
    modules = [
        Extension(f"{package}.{s.stem}", [str(s)], extra_compile_args=flags) for s in sources
    ]
    modules = cythonize(modules, include_path=[scratch], compiler_directives=DIRECTIVES, quiet=True)
    built = run_compiler(modules, scratch)
    shutil.rmtree(target, ignore_errors=True)  # a running process keeps the files that it has
    target.mkdir(parents=True)
    for module in built:
        shutil.copy(module, target)
    (target / rules["STAMP"]).write_text(checksum, encoding="ascii")


def compile_or_exit(base: Path, target: Path) -> None:
    status = NO_TOOLS
    with TemporaryDirectory() as scratch:
        try:
            try_tools(scratch)
            status = BROKEN
            compile_base(base, target, scratch)
        except Exception as error:
            print(f"{type(error).__name__}: {error}", file=sys.stderr)
            sys.exit(status)


def say_pure(base: Path, cause: str) -> None:
    message = (
        f"Meltemi: the accelerator of meltemi.{base.parent.name} could not be compiled, so the "
        "package runs in pure Python, which is only slower."
    )
    print(f"{cause}\n{message}", file=sys.stderr)
    if not sys.stderr.isatty():  # pip and uv hide the output of a build that succeeds
        with suppress(OSError), open("CON" if os.name == "nt" else "/dev/tty", "w") as terminal:
            print(f"\n{message} Install with -v for the cause.", file=terminal)


def build(base: Path, target: Path) -> int:
    """Compile in a process of its own, so that no failure can end the installation; 0: done."""
    run = subprocess.run([sys.executable, __file__, base, target], capture_output=True, check=False)
    if run.returncode:
        say_pure(base, (run.stderr or run.stdout).decode(errors="replace").strip()[-1500:])
    return run.returncode


def build_in_place(base: Path) -> None:
    """Build a checkout's package, unless that was done, or failed, with all as it is now."""
    if not rules["is_wanted"]():
        return
    target = Path(rules["build_folder"](str(base)))
    attempt = f"{rules['checksum'](str(base))} {crc32(Path(__file__).read_bytes()):08x}"
    note = target / "attempt.txt"
    last = note.read_text("ascii") if note.exists() else None
    if last == f"{attempt} {BROKEN}":
        say_pure(base, f"These sources did not compile last time. To try again, delete {note}.")
    elif last != f"{attempt} 0" or not rules["is_built"](str(base)):
        status = build(base, target)
        with suppress(OSError):  # the checkout may be read-only
            target.mkdir(parents=True, exist_ok=True)
            note.write_text(f"{attempt} {status}", "ascii")


def get_build_hook() -> type:
    from hatchling.builders.hooks.plugin.interface import BuildHookInterface

    class Accelerator(BuildHookInterface):  # type: ignore[type-arg]
        def dependencies(self) -> list[str]:
            wanted = self.target_name == "wheel" and rules["is_wanted"]()
            return [f"cython>={OLDEST_CYTHON},<4", "setuptools>=70"] if wanted else []

        def initialize(self, version: str, build_data: dict[str, Any]) -> None:
            self.scratch, root = TemporaryDirectory(), Path(self.root).resolve()
            (base,) = root.glob("src/meltemi/*/_base")
            if self.target_name == "sdist":
                borrowed = (Path(__file__).resolve(), HERE / RULES, *CORE_BASE.glob("*.pxd"))
                for path in borrowed if root != HERE else ():
                    build_data["force_include"][str(path)] = f"borrowed/{path.relative_to(HERE)}"
            elif version == "editable":
                build_in_place(base)
            elif rules["is_wanted"]() and build(base, Path(self.scratch.name)) == 0:
                inside = rules["build_folder"](str(base.relative_to(root / "src")))
                build_data["force_include"][self.scratch.name] = inside
                build_data.update(pure_python=False, infer_tag=True)

        def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
            self.scratch.cleanup()

    return Accelerator


if __name__ == "__main__":
    if sys.argv[1:]:
        compile_or_exit(Path(sys.argv[1]), Path(sys.argv[2]))
    else:
        for found in sorted(HERE.parent.glob("*/src/meltemi/*/_base")):
            build_in_place(found)
