"""Compile the tracker's core with mypyc. Every installation runs this, as a build hook of Hatch.

    python tools/compile_tracker.py    # after an edit in mmw_jcr/tracking/core, with the dev extra installed

If the compilation fails, as it does without a C compiler, the installation goes on and the tracker runs as Python.
``MMW_JCR_COMPILED=0`` leaves it out on purpose, which gives a wheel for any platform.
"""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = Path("mmw_jcr", "tracking", "compiled")
ROOT = Path(__file__).resolve().parents[1]
LOADER = runpy.run_path(str(ROOT / PACKAGE.parent / "compilation.py"))
SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
TIMEOUT_S = 900

# The rest of mmw-jcr, and numpy, are not there for mypyc to read, so it treats their objects as untyped.
SETUP = """
import glob, sys
from mypyc.build import mypycify
from setuptools import setup

sources = [name for name in sorted(glob.glob("mmw_jcr/tracking/compiled/*.py")) if "__init__" not in name]
options = ["--no-site-packages", "--ignore-missing-imports", "--config-file="]
modules = mypycify(options + sources, opt_level="2", debug_level="0", group_name="mmw_jcr.tracking.compiled.all")
if sys.platform != "win32":
    for module in modules:
        # Fused multiplications would round otherwise than the source does, and a new compiler may warn of more.
        module.extra_compile_args = [*module.extra_compile_args, "-ffp-contract=off", "-Wno-error"]
setup(ext_modules=modules, packages=[], script_args=["-q", "build_ext", "--inplace"])
"""


def compile_into(target: Path) -> None:
    """Replace the folder ``target`` with the compiled package. A failure raises ``subprocess.SubprocessError``."""
    with tempfile.TemporaryDirectory() as scratch:
        digest, package = LOADER["source_digest"](), Path(scratch, PACKAGE)
        shutil.copytree(LOADER["SOURCE"], package, ignore=shutil.ignore_patterns("__pycache__"))
        for parent in PACKAGE.parents[:-1]:
            Path(scratch, parent, "__init__.py").touch()
        command = [sys.executable, "-c", SETUP]
        subprocess.run(command, cwd=scratch, check=True, capture_output=True, text=True, timeout=TIMEOUT_S)
        shutil.rmtree(target, ignore_errors=True)
        target.mkdir(parents=True, exist_ok=True)
        for library in package.glob(f"*{SUFFIX}"):
            shutil.copy(library, target)
        (target / "__init__.py").touch()
        (target / LOADER["STAMP"]).write_text(digest)


def reason(error: subprocess.SubprocessError) -> str:
    """The last lines that the compiler printed."""
    if not isinstance(error, subprocess.CalledProcessError):
        return str(error)
    return "\n".join((error.stdout + error.stderr).splitlines()[-20:])


class CompileTracker(BuildHookInterface):
    """Puts the compiled package into the wheel, or for an editable installation into the checkout."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if os.environ.get("MMW_JCR_COMPILED") == "0":
            return
        target = ROOT / PACKAGE
        if not (LOADER["is_current"]() and (target / f"engine{SUFFIX}").is_file()):
            target = target if version == "editable" else Path(self._scratch.name, PACKAGE.name)
            try:
                compile_into(target)
            except subprocess.SubprocessError as error:
                self.app.display_warning(
                    f"The tracker was not compiled, and will run as Python:\n{reason(error)}"
                )
                return
        if version != "editable":
            build_data["force_include"][str(target)] = PACKAGE.as_posix()
            build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()


if __name__ == "__main__":
    try:
        compile_into(ROOT / PACKAGE)
    except subprocess.SubprocessError as failure:
        sys.exit(reason(failure))
