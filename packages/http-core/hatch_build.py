"""The build hook that compiles a package's `_base` folder, if it can. The other packages borrow it.

Run as a script, it brings the builds in a checkout up to date.
"""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

HERE = Path(__file__).resolve().parent
RULES = "src/meltemi/core/_accelerator.py"
rules = runpy.run_path(str(HERE / RULES))
CORE_BASE = Path(rules["CORE_BASE"])

# Without `binding`, methods are the interpreter's own kind, which it calls most quickly.
DIRECTIVES = {
    "language_level": 3,
    "binding": False,
    "embedsignature": True,
    "embedsignature.format": "clinic",
}
# These blocks never run when compiled, and what they declare would clash with the `.pxd` files.
NOT_FOR_CYTHON = re.compile(
    r"^( *)if (?:TYPE_CHECKING|not COMPILED):.*\n(?:\1 .*\n|\n)*", re.MULTILINE
)


def copy_for_cython(base: Path, folder: Path) -> None:
    shutil.copytree(base, folder, ignore=shutil.ignore_patterns("_compiled", "__pycache__"))
    for package in (folder, *folder.parents[:2]):  # Cython does not know namespace packages
        (package / "__init__.py").touch()
    for module in folder.glob("*.py"):
        text = NOT_FOR_CYTHON.sub(lambda b: "\n" * b[0].count("\n"), module.read_text("utf-8"))
        module.write_text(text, "utf-8")


def compile_base(base: Path, target: Path) -> None:
    """Compile each module that has a `.pxd` or a `.pyx` into `target`."""
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    package = f"meltemi.{base.parent.name}.{base.name}"
    sources = [*base.glob("*.pyx"), *(pxd.with_suffix(".py") for pxd in base.glob("*.pxd"))]
    flags = [] if sys.platform == "win32" else ["-O2", "-g0"]
    with TemporaryDirectory() as scratch:
        folder = Path(scratch, *package.split("."))
        for source in {base, CORE_BASE}:
            copy_for_cython(source, Path(scratch, *source.parts[-3:]))
        modules = [
            Extension(f"{package}.{s.stem}", [str(folder / s.name)], extra_compile_args=flags)
            for s in sources
        ]
        modules = cythonize(
            modules, include_path=[scratch], compiler_directives=DIRECTIVES, quiet=True
        )
        command: Any = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
        command.build_lib = command.build_temp = f"{scratch}/out"
        command.parallel = True
        command.ensure_finalized()
        command.run()
        shutil.rmtree(target, ignore_errors=True)  # a running process keeps the files that it has
        target.mkdir(parents=True)
        for built in command.get_outputs():
            shutil.copy(built, target)
    (target / rules["STAMP"]).write_text(rules["checksum"](str(base)), encoding="ascii")


def build(base: Path, target: Path) -> bool:
    """Compile in a process of its own, so that no failure can end the installation."""
    run = subprocess.run([sys.executable, __file__, base, target], capture_output=True, check=False)
    if run.returncode:
        cause = (run.stderr or run.stdout).decode(errors="replace").strip()[-1500:]
        print(
            f"{cause}\nMeltemi: the accelerator of meltemi.{base.parent.name} could not be "
            "compiled, so the package is installed in pure Python, which is only slower.",
            file=sys.stderr,
        )
    return not run.returncode


def build_in_place(base: Path) -> None:
    if rules["is_wanted"]() and not rules["is_built"](str(base)):
        build(base, Path(rules["build_folder"](str(base))))


def get_build_hook() -> type:
    from hatchling.builders.hooks.plugin.interface import BuildHookInterface

    class Accelerator(BuildHookInterface):  # type: ignore[type-arg]
        def dependencies(self) -> list[str]:
            wanted = self.target_name == "wheel" and rules["is_wanted"]()
            return ["cython>=3.1,<4", "setuptools>=70"] if wanted else []

        def initialize(self, version: str, build_data: dict[str, Any]) -> None:
            self.scratch, root = TemporaryDirectory(), Path(self.root).resolve()
            (base,) = root.glob("src/meltemi/*/_base")
            if self.target_name == "sdist":
                borrowed = (Path(__file__).resolve(), HERE / RULES, *CORE_BASE.glob("*.pxd"))
                for path in borrowed if root != HERE else ():
                    build_data["force_include"][str(path)] = f"borrowed/{path.relative_to(HERE)}"
            elif version == "editable":
                build_in_place(base)
            elif rules["is_wanted"]() and build(base, Path(self.scratch.name)):
                inside = rules["build_folder"](str(base.relative_to(root / "src")))
                build_data["force_include"][self.scratch.name] = inside
                build_data.update(pure_python=False, infer_tag=True)

        def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
            self.scratch.cleanup()

    return Accelerator


if __name__ == "__main__":
    if sys.argv[1:]:
        compile_base(Path(sys.argv[1]), Path(sys.argv[2]))
    else:
        for found in sorted(HERE.parent.glob("*/src/meltemi/*/_base")):
            build_in_place(found)
