"""The same seed gives the same bytes. A changed hash breaks that promise to users."""

import hashlib
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from mmw_jcr.config import load_profile
from mmw_jcr.sim import SimulatedRadar, converter

HASHES = {
    ("paper", "active"): "c767773721b56aa78f653f28",
    ("paper", "passive"): "ef85615b6ec5d7759c1318b8",
    ("awr1843-tdm", "active"): "afaea6732274ac19bbc74ef2",
    ("awr1642-bpm", "active"): "9232af1bc424d4d0e91d264c",
    ("awr2944-ddm", "active"): "a96a503a70812f809c2184dc",
}


@pytest.mark.parametrize(("name", "role"), HASHES)
def test_pinned_bytes(name, role):
    frame = SimulatedRadar(load_profile(name), role=role, seed=7).frame(201)
    assert hashlib.sha256(frame.data).hexdigest()[:24] == HASHES[name, role]


@pytest.mark.parametrize("sampling", ["real", "complex"])
def test_noise_does_not_depend_on_the_slabs_it_is_made_in(monkeypatch, sampling):
    profile = replace(load_profile("awr1843-tdm"), samples=33, rx=(0,), loops=5, sampling=sampling)
    whole = converter.convert(profile, [], 50.0, (1, 2))
    monkeypatch.setattr(converter, "_SLAB_SAMPLES", 1)
    assert whole.std() > 40 and (converter.convert(profile, [], 50.0, (1, 2)) == whole).all()


def test_a_frame_depends_on_seed_and_index_alone():
    profile = load_profile("awr1642-bpm")
    in_order = [frame.data for frame in SimulatedRadar(profile, seed=3, frames=3)]
    assert SimulatedRadar(profile, seed=3).frame(2).data == in_order[2]
    assert len({*in_order, SimulatedRadar(profile, seed=4).frame(2).data}) == 4


def test_bytes_hold_with_no_simd_another_blas_kernel_and_two_threads():
    script = (
        "import hashlib; from mmw_jcr.config import load_profile; from mmw_jcr.sim import SimulatedRadar;"
        "frame = SimulatedRadar(load_profile('paper'), role='passive', seed=7).frame(201);"
        "print(hashlib.sha256(frame.data).hexdigest()[:24])"
    )
    assert on_a_plain_machine("-c", script).strip() == HASHES["paper", "passive"]


@pytest.mark.slow
def test_bytes_with_interferers_clock_errors_and_bodies_hold_there_too():
    files = (
        Path(__file__).with_name(name)
        for name in ("test_interferers.py", "test_clocks.py", "test_channels.py", "test_shipped_scenes.py")
    )
    pinned = [f"{file}::test_pinned_bytes" for file in files]
    assert "8 passed" in on_a_plain_machine("-m", "pytest", "-p", "no:cacheprovider", *pinned)


def on_a_plain_machine(*arguments):
    from numpy._core._multiarray_umath import __cpu_dispatch__

    plain = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
        "OPENBLAS_CORETYPE": "Nehalem",
        "OPENBLAS_NUM_THREADS": "2",
    }
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | plain, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
