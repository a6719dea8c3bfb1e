"""Compile the signal chain's C kernels, and the tracker's core with mypyc. Every installation runs this as a hook.

    python tools/compile.py    # after an edit in mmw_jcr/fast/c or mmw_jcr/tracking/core; it needs the dev extra

If a part fails to compile, as it does without a C compiler, the installation goes on and that part runs as Python.
``MMW_JCR_COMPILED=0`` leaves both out on purpose, which gives a wheel for any platform.
"""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parents[1]
LOADER = runpy.run_path(str(ROOT / "mmw_jcr" / "fast" / "compilation.py"))
SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
TIMEOUT_S = 900

# Each script runs in a scratch folder, in which a copy of the source stands where the compiled package will.
KERNELS = """
from setuptools import Extension

modules = [Extension("mmw_jcr.fast.compiled.kernels", sorted(glob("mmw_jcr/fast/compiled/*.c")))]
flags = ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv"]
"""
# The rest of mmw-jcr, and numpy, are not there for mypyc to read, so it treats their objects as untyped.
TRACKER = """
from mypyc.build import mypycify

sources = [name for name in sorted(glob("mmw_jcr/tracking/compiled/*.py")) if "__init__" not in name]
options = ["--no-site-packages", "--ignore-missing-imports", "--config-file="]
modules = mypycify(options + sources, opt_level="2", debug_level="0", group_name="mmw_jcr.tracking.compiled.all")
flags = ["-Wno-error", "-ffp-contract=off"]  # fused multiplications would round otherwise than Python does
"""
SETUP = """
import sys
from glob import glob
from setuptools import setup
{}
for module in modules if sys.platform != "win32" else []:
    module.extra_compile_args = [*module.extra_compile_args, *flags]
setup(ext_modules=modules, packages=[], script_args=["-q", "build_ext", "--inplace", "--parallel=4"])
"""
SCRIPTS = {LOADER["KERNELS"]: SETUP.format(KERNELS), LOADER["TRACKER"]: SETUP.format(TRACKER)}


def is_built(part: Any) -> bool:
    """Whether the checkout holds this part, compiled from its present source and for this Python."""
    return part.is_current() and any(part.compiled.glob(f"*{SUFFIX}"))


def compile_part(part: Any, root: Path) -> str:
    """Put the compiled package in its place under ``root``. Returns why that failed, or nothing."""
    package = part.compiled.relative_to(ROOT)
    with tempfile.TemporaryDirectory() as scratch:
        digest, command = part.digest(), [sys.executable, "-c", SCRIPTS[part]]
        shutil.copytree(part.source, scratch / package, ignore=shutil.ignore_patterns("__pycache__"))
        for parent in package.parents[:-1]:
            (scratch / parent / "__init__.py").touch()
        try:
            subprocess.run(command, cwd=scratch, check=True, capture_output=True, timeout=TIMEOUT_S)
        except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
            printed = ((error.stdout or b"") + (error.stderr or b"")).decode(errors="replace")
            return "\n".join([f"Could not compile {part.name}:", *printed.splitlines()[-20:]])
        shutil.rmtree(root / package, ignore_errors=True)
        (root / package).mkdir(parents=True, exist_ok=True)
        for library in (scratch / package).glob(f"*{SUFFIX}"):
            shutil.copy(library, root / package)
    (root / package / "__init__.py").touch()
    (root / package / LOADER["STAMP"]).write_text(digest)
    return ""


def compile_all(root: Path) -> list[str]:
    """Compile the parts that the checkout does not hold yet, side by side. Returns the failures."""
    with ThreadPoolExecutor() as threads:
        jobs = [threads.submit(compile_part, part, root) for part in SCRIPTS if not is_built(part)]
    return [failure for job in jobs if (failure := job.result())]


class Compile(BuildHookInterface):
    """Puts the compiled packages into the wheel, or for an editable installation into the checkout."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if os.environ.get("MMW_JCR_COMPILED") == "0":
            return
        root = ROOT if version == "editable" else Path(self._scratch.name)
        for failure in compile_all(root):
            self.app.display_warning(f"{failure}\nSlower Python code will run in its place.")
        for part in SCRIPTS if version != "editable" else ():
            package = part.compiled.relative_to(ROOT)
            if (folder := (ROOT if is_built(part) else root) / package).is_dir():
                build_data["force_include"][str(folder)] = package.as_posix()
                build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()


if __name__ == "__main__":
    sys.exit("\n".join(compile_all(ROOT)) or None)
