"""The MkDocs hook that makes the tutorials' pages and the command reference. ``mkdocs.yml`` names it.

A tutorial is a script in the percent format: a line ``# %%`` starts a cell of code, and ``# %% [markdown]`` a cell
of text in comments. Its page holds the text, the code, what each cell printed and the pictures that it saved.
Links are written so that they work in the repository, and are redirected here to the pages of the site.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import typer

from mmw_jcr.cli import build_app

ROOT = Path(__file__).resolve().parents[1]
_END_OF_CELL = "<end of cell>"
_TIMEOUT_S = 300


def on_files(files: Any, config: Any) -> None:
    """Add what lies outside ``docs/`` to the site: the contributor's guide, the examples and the tutorials."""
    from mkdocs.exceptions import PluginError
    from mkdocs.structure.files import File

    guide = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "contributing.md", content=guide.replace("](docs/", "](")))
    for script in sorted(ROOT.glob("examples/*.py")):
        files.append(File.generated(config, f"examples/{script.name}", abs_src_path=str(script)))
    for script in sorted(ROOT.glob("tutorials/*.py")):
        try:
            made = tutorial_files(script.name, script.read_text(encoding="utf-8"))
        except subprocess.SubprocessError as error:
            raise PluginError(f"{script} failed:\n{getattr(error, 'stderr', None) or error}") from None
        for name, content in made.items():
            files.append(File.generated(config, f"tutorials/{name}", content=content))


def on_page_markdown(markdown: str, **context: Any) -> str:
    """Point links that leave ``docs/`` at their places in the site, and fill in the command reference."""
    markdown = re.sub(r"\]\(\.\./(tutorials/\w+)\.py", r"](\1.md", markdown)
    markdown = markdown.replace("](../examples/", "](examples/")
    markdown = markdown.replace("](../CONTRIBUTING.md", "](contributing.md")
    if "<!-- commands -->" in markdown:
        pages = _help_pages(typer.main.get_command(build_app()), "mmw-jcr", None)
        markdown = markdown.replace("<!-- commands -->", "\n".join(pages))
    return markdown


def on_page_content(html: str, **context: Any) -> str:
    """Show one colon where a docstring has the two that start a block of code."""
    return html.replace("::</p>", ":</p>")


@cache  # so that `mkdocs serve` runs a tutorial again only when it changes
def tutorial_files(name: str, source: str) -> dict[str, bytes]:
    """Run a tutorial in an empty folder, and give its page, its script and its pictures by their file names."""
    cells = re.findall(r"^# %%(.*)\n((?:(?!# %%).*\n)*)", source, re.MULTILINE)
    program = "".join(f"{body}\nprint({_END_OF_CELL!r})\n" for _, body in cells)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_text(program, encoding="utf-8")
        printed = subprocess.run(
            [sys.executable, name],
            cwd=folder,
            env=os.environ | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"},
            capture_output=True,
            encoding="utf-8",
            timeout=_TIMEOUT_S,
            check=True,
        ).stdout
        pictures = {path.name: path.read_bytes() for path in Path(folder).glob("*.png")}
    parts = []
    for (kind, body), output in zip(cells, printed.split(f"{_END_OF_CELL}\n")[:-1], strict=True):
        if "[markdown]" in kind:
            text = re.sub(r"^# ?", "", body, flags=re.MULTILINE)
            parts.append(re.sub(r"\]\((\w+)\.py", r"](\1.md", text).replace("](../docs/", "](../"))
        else:
            parts.append(f"```python\n{body.strip()}\n```")
            if output:
                parts.append(f'```text title="Output"\n{output.rstrip()}\n```')
    parts.append(
        f"This page is the script [{name}]({name}) and its output. In a clone, `python tutorials/{name}` runs it "
        "and saves its figures in the current folder."
    )
    page = "\n\n".join(part.strip() for part in parts) + "\n"
    return {name.replace(".py", ".md"): page.encode(), name: source.encode(), **pictures}


def _help_pages(command: Any, name: str, parent: Any) -> Iterator[str]:
    """A heading and the ``--help`` of a command, and then of each command under it."""
    context = command.context_class(command, info_name=name, parent=parent, terminal_width=96)
    level = "###" if parent and parent.parent else "##"
    title = context.command_path.removeprefix("mmw-jcr ")
    yield f"{level} {title}\n\n```text\n{command.get_help(context)}\n```\n"
    for key, inner in getattr(command, "commands", {}).items():
        yield from _help_pages(inner, key, context)
