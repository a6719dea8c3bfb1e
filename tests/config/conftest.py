from pathlib import Path

import pytest


@pytest.fixture
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture
def edited(samples, tmp_path):
    """A copy of a sample with each (old, new) pair of texts replaced."""

    def make(name, *changes):
        text = (samples / name).read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return make
