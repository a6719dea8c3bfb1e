from dataclasses import astuple, replace

import numpy as np
import pytest

from mmw_jcr import fast
from mmw_jcr.adc import unpack
from mmw_jcr.config import Layout, load_profile
from mmw_jcr.dsp import SensorSettings
from mmw_jcr.link import LinkPlan, Transmitter
from mmw_jcr.pipeline import Pipeline, Settings, SimulatedLink
from mmw_jcr.sim import SimulatedRadar

pytest.importorskip("numba", reason="needs the fast extra")
pytest.importorskip("pyfftw", reason="needs the fast extra")


@pytest.fixture
def both(monkeypatch):
    """What a function gives on a default install, and with the extra."""

    def run(function):
        monkeypatch.setenv("MMW_JCR_FAST", "0")
        assert fast.extra() is None
        plain = function()
        monkeypatch.delenv("MMW_JCR_FAST")
        assert fast.extra() is not None
        return plain, function()

    return run


@pytest.mark.parametrize("q_first", [False, True])
def test_unpacking_is_identical(both, q_first, monkeypatch):
    monkeypatch.setenv("MMW_JCR_COMPILED", "0")  # or the C kernel would do it both times
    profile = replace(load_profile("awr1843-tdm"), samples=102, loops=9, layout=Layout(q_first=q_first))
    data = np.random.default_rng(0).bytes(profile.frame_bytes + 2)
    for bytes_ in (data[:-2], memoryview(data)[2:]):
        np.testing.assert_array_equal(*both(lambda bytes_=bytes_: unpack(bytes_, profile)))


@pytest.mark.parametrize("case", ["tdm", "odd", "clutter", "sending", "listening"])
def test_detections_are_the_same(both, case):
    profile = load_profile("awr1843-tdm")
    radar = SimulatedRadar(replace(profile, samples=250, loops=21) if case == "odd" else profile, frames=3)
    if case in ("sending", "listening"):
        plan = LinkPlan(replace(load_profile("paper"), samples=256, sample_rate_hz=5e6))
        role = "active" if case == "sending" else "passive"
        radar = SimulatedLink(Transmitter(plan, repeat=b"x"), role=role, first_frame=192, frames=6)
    frames, settings = list(radar), Settings(SensorSettings(remove_clutter=case == "clutter"))
    plain, quick = both(lambda: list(map(Pipeline(radar.profile, radar.role, settings), frames)))
    assert len(plain[-1].detections) >= 2
    for one, other in zip(plain, quick, strict=True):
        assert one.symbol == other.symbol
        for a, b in zip(one.detections, other.detections, strict=True):
            for first, second in zip(a.aliases, b.aliases, strict=True):
                assert first == pytest.approx(second, abs=1e-2)
            figures = [astuple(replace(found, aliases=None)) for found in (a, b)]
            assert figures[0] == pytest.approx(figures[1], abs=1e-3, nan_ok=True)  # a link gives no power
