"""The manual agrees with the code. The tutorials and the site are steps of their own in .ci/run."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import typer
from matplotlib.image import imread

import mmw_jcr
from mmw_jcr.cli import build_app
from tools.draw_real_capture import draw
from tools.site_pages import on_page_markdown, tutorial_files

ROOT = Path(__file__).parents[1]

TUTORIAL = """\
# %% [markdown]
# # Title
#
# See [plots](../docs/plots.md) and [the next](first_capture.py).

# %%
value = 6 * 7

# %%
print(value)
open("figure.png", "wb").write(b"pixels")
"""


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_citation_and_the_upgrade_steps_are_for_this_version():
    assert f"\nversion: {mmw_jcr.__version__}\n" in read("CITATION.cff")
    assert mmw_jcr.__version__ in read("docs/upgrading.md").splitlines()[0]


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^::: mmw_jcr\.(\w+)$", read("docs/reference.md"), re.MULTILINE)
    assert not set(mmw_jcr.__all__) - set(listed)


def test_every_command_in_the_manual_exists_with_its_flags():
    program = typer.main.get_command(build_app())
    checked = 0
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("tutorials/*.py")):
        code = "\n".join(text for _, text in re.findall(r"(`+)(.*?)\1", read(page), re.DOTALL))
        for line in re.findall(r"mmw-jcr ([a-z][^#|&\n]*)", code):
            command, words = program, line.split()
            while words and hasattr(command, "commands") and words[0].islower():
                assert words[0] in command.commands, f"{page.name}: {line}"
                command = command.commands[words.pop(0)]
            if not hasattr(command, "commands"):
                flags = {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}
                assert set(re.findall(r"--[a-z-]+", line)) <= flags | {"--help"}, f"{page.name}: {line}"
                checked += 1
    assert checked > 30


def test_the_readme_s_python_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(re.search(r"```python\n(.*?)```", read("README.md"), re.DOTALL)[1], {})
    assert "Track(" in capsys.readouterr().out


def test_the_readme_s_picture_rings_the_moving_bodies(shared, tmp_path):
    draw(shared / "field-data" / "captures" / "awr1642-studio-moving", tmp_path / "map.png")
    pixels = imread(tmp_path / "map.png")[100:, :, :3]  # below the legend
    rows = np.nonzero((pixels == (1, 0, 0)).all(axis=-1))[0]
    assert np.ptp(rows) > 100  # red rings on both sides of zero velocity


def test_a_tutorial_s_page_has_its_text_code_output_and_pictures():
    made = tutorial_files("small.py", TUTORIAL)
    assert set(made) == {"small.md", "small.py", "figure.png"}
    assert made["small.md"].decode().split("\n\n")[:5] == [
        "# Title",
        "See [plots](../plots.md) and [the next](first_capture.md).",
        "```python\nvalue = 6 * 7\n```",
        '```python\nprint(value)\nopen("figure.png", "wb").write(b"pixels")\n```',
        '```text title="Output"\n42\n```',
    ]


def test_a_tutorial_that_fails_gives_no_page():
    with pytest.raises(subprocess.CalledProcessError):
        tutorial_files("small.py", TUTORIAL + "assert value == 41\n")


def test_the_command_reference_is_filled_in():
    page = on_page_markdown(read("docs/commands.md"))
    assert "\n## process\n" in page and "\n### study ser\n" in page and "--jsonl" in page
