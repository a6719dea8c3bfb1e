"""Each C kernel against its numpy twin."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from mmw_jcr import (
    SensorSettings,
    SimulatedRadar,
    fast,
    load_profile,
    load_scene,
    open_source,
    unpack,
)
from mmw_jcr.adc.bursts import has_bursts
from mmw_jcr.adc.codec import Channels
from mmw_jcr.config import Layout, Mimo
from mmw_jcr.dsp import Cfar, CfarSettings, Detector, RangeDoppler
from mmw_jcr.dsp.angles import Array
from mmw_jcr.dsp.peaks import Peaks
from mmw_jcr.dsp.rounding import _rounded
from mmw_jcr.dsp.sources import Snapshots, unfold
from mmw_jcr.fast import compilation

pytestmark = pytest.mark.skipif(not fast.kernels(), reason="the kernels are not compiled")

CODES = {
    "tdm": np.eye(3, dtype=complex),
    "unequal": np.diag([1.0, 0.5j, 2.0]),
    "ddm": np.exp(2j * np.pi * np.outer(np.arange(4), np.arange(3)) / 4),  # with an empty sub-band
}


@pytest.fixture
def both(monkeypatch):
    """What a function gives by numpy alone, and with the kernels."""

    def run(function):
        monkeypatch.setenv("MMW_JCR_FAST", "0")
        monkeypatch.setenv("MMW_JCR_COMPILED", "0")
        assert fast.kernels() is None
        plain = function()
        monkeypatch.delenv("MMW_JCR_COMPILED")
        return plain, function()

    return run


@pytest.mark.parametrize("samples", [2, 30, 102, 256])
@pytest.mark.parametrize("q_first", [False, True])
def test_unpacking_is_identical(both, q_first, samples):
    profile = replace(load_profile("awr1843-tdm"), samples=samples, loops=9, layout=Layout(q_first=q_first))
    data = np.random.default_rng(0).bytes(profile.frame_bytes + 2)
    for start in range(3):
        frame = memoryview(data)[start : start + profile.frame_bytes]
        np.testing.assert_array_equal(*both(lambda frame=frame: unpack(frame, profile)))


@pytest.mark.parametrize("changes", [{}, {"samples": 250, "loops": 21}, {"sampling": "real"}, {"loops": 1}])
@pytest.mark.parametrize("order", [None, "C", "F"])
def test_the_map_is_the_same_from_bytes_and_from_a_cube(both, changes, order):
    profile = replace(load_profile("awr1843-tdm"), **changes)
    data = SimulatedRadar(profile).frame(0).data
    source = np.array(unpack(data, profile), order=order) if order else data
    plain, quick = both(lambda: RangeDoppler(profile)(Channels(source, profile)))
    np.testing.assert_array_equal(plain.spectrum, quick.spectrum)
    np.testing.assert_allclose(plain.power, quick.power, rtol=1e-6)


@pytest.mark.parametrize("shape", [(1, 64), (2, 40), (5, 3), (64, 256)])
@pytest.mark.parametrize("training", [(4, 8), (0, 3)])
@pytest.mark.parametrize("rank", [0.01, 0.75, 0.999])
def test_cfar_finds_the_same_local_maxima(both, shape, training, rank):
    rng = np.random.default_rng(0)
    power = rng.exponential(size=shape) * rng.choice([0, 1, 30], shape, p=[0.1, 0.85, 0.05])
    power = np.round(power, 1).astype(np.float32)  # so that some neighbours are equal
    power[0, 0] = 1e5
    cfar = Cfar(shape, CfarSettings(false_alarm_rate=0.05, training=training, rank=rank))
    plain, quick = both(lambda: cfar.detect(power, local_maxima=True))
    assert len(plain[0])
    np.testing.assert_array_equal(plain, quick)


@pytest.mark.parametrize("shape", [(4, 40), (13, 71), (64, 256), (25, 500)])
def test_bursts_are_found_from_the_same_strength_on(both, shape):
    rng, (chirps, samples), frames = np.random.default_rng(2), shape, []
    for strength in np.logspace(0.5, 2.5, 60):
        tone = 3000 * np.exp(1j * (0.3 * np.arange(samples) + 0.7 * np.arange(chirps)[:, None]))
        frame = tone + rng.normal(size=(*shape, 2)) @ [3, 3j] * rng.choice([0, 1, 1, 1, 3], (chirps, 1))
        hit = slice(None) if len(frames) % 3 == 0 else rng.integers(chirps)  # the same sample of every chirp
        frame[hit, rng.integers(5, samples - 5)] += strength**2 * np.exp(2j * np.pi * rng.random(chirps))[hit]
        frames.append(frame.astype(np.complex64))
    frames.append(np.zeros(shape, np.complex64))
    plain, quick = both(lambda: [has_bursts(frame) for frame in frames])
    assert plain == quick and 5 < sum(plain) < len(frames) - 2


def test_rounding_is_the_same():
    values = [
        *np.random.default_rng(0).normal(size=500) * 30,
        0.5e-4,
        -1e-9,
        3,
        np.float32(0.1),
        1e300,
        np.nan,
    ]
    assert [repr(fast.kernels().rounded(one, 1e4)) for one in values] == [
        repr(_rounded(one, 1e4)) for one in values
    ]
    assert [_rounded(one, 1e4) for one in values[:500]] == [round(float(one), 4) for one in values[:500]]


@pytest.mark.parametrize("height", [0.0, 0.5])
@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
@pytest.mark.parametrize("tried", [None, 1])
def test_cells_of_one_two_and_three_waves_give_the_same_sources(both, code, height, tried):
    rng, cells, slots = np.random.default_rng(1), 300, len(code)

    def gaussian(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    positions = np.array([[0, 0], [1, height], [2, 0]])[:, None] + [[x / 2, 0] for x in range(4)]
    gains = 1 + 0.1 * gaussian(3, 4)
    waves = gains[..., None, None] * np.exp(
        2j * np.pi * np.inner(positions, rng.uniform(-0.9, 0.9, (cells, 3, 2)))
    )
    amplitudes = (
        gaussian(cells, 3) * (rng.random((cells, 3)) < (1, 0.5, 0.2)) * np.logspace(0, 3, cells)[:, None]
    )
    aliases = np.exp(2j * np.pi * np.outer(rng.integers(0, 2, cells), np.arange(slots)) / slots)
    values = np.einsum("st,trcw,cw,cs->csr", code, waves, amplitudes, aliases) + gaussian(cells, slots, 4)
    zeros, power = np.zeros(cells), (np.abs(values) ** 2).sum(axis=(1, 2))
    peaks = Peaks(zeros, zeros, zeros, zeros, power, zeros + 8 * slots, rng.random(cells))
    log_prior = np.tile([2.0, 0.0, -np.inf, 0.0][:slots], (cells, 1))
    snapshots = Snapshots(values, peaks, Array(positions, gains, (90, 90)), code)

    plain, quick = both(
        lambda: unfold(snapshots, np.arange(slots, dtype=float), log_prior, pair_shifts=tried)
    )
    order = np.argsort(plain.cell, kind="stable")
    assert 20 < plain.alone.sum() < len(order) - 20
    for name in ("cell", "hypothesis", "alone"):
        np.testing.assert_array_equal(getattr(plain, name)[order], getattr(quick, name), err_msg=name)
    np.testing.assert_allclose(quick.power, plain.power[order], rtol=1e-4)
    # Under a wrong hypothesis two sources can run into each other, and then rounding decides where they end.
    for name in ("angles", "log_likelihood"):
        close = np.isclose(getattr(quick, name), getattr(plain, name)[order], rtol=1e-4, atol=1e-4)
        assert close[np.arange(len(order)), quick.hypothesis].all() and close.mean() > 0.99, name


def assert_same_detections(both, profile, frames, settings=None):
    def detect():
        detector = Detector(profile, settings)
        return [
            one for frame in frames for one in detector.sense(Channels(frame.data, profile), frame.time_s)[0]
        ]

    plain, quick = both(detect)
    assert len(plain) == len(quick) > 2 * len(frames)
    for pair in zip(plain, quick, strict=True):
        a, b = ([*astuple(one)[:-1], *(x for alias in one.aliases for x in alias)] for one in pair)
        assert a == pytest.approx(b, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "scene", "changes", "settings"),
    [
        ("awr1843-room", "room", {}, None),
        ("awr1843-room", "room", {"loops": 1}, None),
        ("awr1843-room", "room", {"loops": 16, "mimo": Mimo.ddm([0, 2], 2)}, SensorSettings(dense=True)),
        ("awr1843-road", "road", {}, None),
    ],
)
def test_made_scenes_give_the_same_detections(both, name, scene, changes, settings):
    profile = replace(load_profile(name), **changes)
    assert_same_detections(
        both, profile, list(SimulatedRadar(profile, load_scene(scene), frames=2)), settings
    )


@pytest.mark.parametrize(
    "name", ["captures/awr2243-studio-4lane/adc_data.bin", "short-frames/one-loop/test_Raw_0.bin"]
)
def test_real_captures_give_the_same_detections(both, shared, name):
    with open_source(shared / "field-data" / name) as radar:
        assert_same_detections(both, radar.profile, list(radar)[:10])


def test_a_kernel_refuses_arrays_that_do_not_fit():
    kernels, words, floats = fast.kernels(), np.zeros((2, 8), np.int16), np.zeros((2, 8), np.float32)
    for rows, out in [(words, floats[:1]), (words, floats[:, :4]), (words[:, ::2], floats), (floats, floats)]:
        with pytest.raises(ValueError, match=r"shape or dtype|fit the output"):
            kernels.decode_two_lanes(rows, False, out)
    cells, far = np.zeros(4, np.int64), np.array([100], np.int64)
    with pytest.raises(ValueError, match="training cells"):
        kernels.passing_maxima(
            np.zeros((4, 4), np.float32), 1, 1, far, 0, 1.0, cells, np.zeros(4, np.float32)
        )


def test_code_that_was_compiled_from_other_source_is_not_run(tmp_path, caplog):
    def part(name, edit):
        (source := tmp_path / name / "c").mkdir(parents=True)
        (source / "module.c").write_text("int first;")
        (made := compilation.KERNELS._replace(source=source)).compiled.mkdir()
        (made.compiled / compilation.STAMP).write_text(made.digest())
        (source / "module.c").write_text(edit)
        return made

    assert part("same", "int first;").load() is fast.kernels()
    assert part("edited", "int second;").load() is None
    assert "install again" in caplog.text
