import weakref
from dataclasses import replace

import pytest
import tomli_w

from mmw_jcr.adc import unpack
from mmw_jcr.coexist.listen import choose, free_bands, sweep
from mmw_jcr.config import check, load_profile
from mmw_jcr.config.formats.profile_toml import to_document
from mmw_jcr.dsp import Detector
from mmw_jcr.errors import ConfigError, DeviceError
from mmw_jcr.sim import Scene, SimulatedRadar, load_scene

SMALL = replace(load_profile("awr1843-tdm"), loops=8)
ROAD = load_scene("busy-road")


def listen(scene, **settings):
    def tune(profile):
        assert not profile.mimo.tx
        return SimulatedRadar(profile, scene, seed=next(seeds))

    seeds = iter(range(1000))
    return sweep(SMALL, tune, **settings)


def marks(bands):
    return ["".join("b" if s.bursts else "x" if s.busy else "." for s in band) for band in bands]


@pytest.mark.parametrize("name", ["awr1843-tdm", "iwr6843-tdm", "awr1642-bpm"])
def test_every_default_band_is_legal_and_one_is_the_profiles_own(name):
    profile = load_profile(name)
    bands = free_bands(profile)
    assert profile.start_frequency_hz in bands
    assert not any(check(replace(profile, start_frequency_hz=hz).quantised()) for hz in bands)


def test_the_sweep_finds_each_hidden_interferer_and_a_slot_without_ghosts():
    bands = listen(ROAD)
    # A radar is heard while its start plus its flight is from 0 to 0.33 us after ours.
    assert marks(bands) == ["x....xx.....", "b" * 12, "b" * 12, "." * 12]
    chosen = choose(bands, SMALL).profile
    assert (chosen.start_frequency_hz, chosen.trigger_delay_s) == pytest.approx((77e9, 2.4e-6))

    def ranges(profile):
        unseen = tuple(car.model_copy(update={"rcs_m2": 0.0}) for car in ROAD.vehicles)
        frame = SimulatedRadar(profile, Scene(vehicles=unseen)).frame(0)
        return [round(one.range_m) for one in Detector(profile).sense(unpack(frame.data, profile))[0]]

    assert (ranges(SMALL), ranges(chosen)) == ([13], [])


def test_a_crowded_band_is_left_for_a_free_one():
    assert choose(listen(ROAD, starts=6), SMALL).profile.start_frequency_hz == pytest.approx(80e9)


def test_an_empty_road_is_idle_everywhere():
    assert marks(listen(Scene(), starts=6)) == ["......"] * 4


def test_with_no_trigger_only_a_band_is_chosen():
    chosen = choose(listen(ROAD, starts=2, triggered=False), SMALL).profile
    assert (chosen.start_frequency_hz, chosen.trigger, chosen.trigger_delay_s) == (
        pytest.approx(80e9),
        "software",
        0,
    )


def test_no_idle_slot_is_no_choice():
    assert choose(listen(ROAD, bands_hz=[78e9], starts=3), SMALL) is None


def test_too_few_slots_to_compare_are_refused():
    with pytest.raises(ConfigError, match="at least 3 slots"):
        listen(ROAD, bands_hz=[77e9], starts=2)


def test_damaged_frames_are_not_taken_for_silence():
    class Lossy(SimulatedRadar):
        def frame(self, index, table=None):
            return replace(super().frame(index), lost_bytes=1456)

    with pytest.raises(DeviceError, match="lost packets"):
        sweep(SMALL, Lossy)


def test_a_long_listen_holds_only_its_latest_frames(monkeypatch):
    cubes, held = [], []

    def watched(data, profile):
        cube = unpack(data, profile)
        cubes.append(weakref.ref(cube))
        held.append(sum(one() is not None for one in cubes))
        return cube

    monkeypatch.setattr("mmw_jcr.coexist.listen.unpack", watched)
    listen(Scene(), bands_hz=[77e9], starts=3, frames=6)
    assert len(held) == 18 and max(held) <= 2


def test_the_command_on_an_emulated_kit(cli, tmp_path):
    (tmp_path / "small.toml").write_text(tomli_w.dumps(to_document(replace(SMALL, frame_period_s=5e-3))))
    arguments = [
        "listen",
        "--emulate",
        "--config",
        "small.toml",
        "--band-ghz",
        "77",
        "--starts",
        "3",
        "--json",
        "-o",
        "idle.toml",
    ]
    found = cli(*arguments).json
    assert [slot["busy"] for slot in found["slots"]] == [True, False, False]
    idle = load_profile(tmp_path / "idle.toml")
    assert idle.trigger_delay_s * 1e6 == pytest.approx(found["idle"]["trigger_delay_us"])
    assert (idle.trigger, idle.mimo) == ("hardware", SMALL.mimo)
    again = cli(*arguments)
    assert again.code == 2
    assert "exists already" in again.err


def test_a_firmware_that_cannot_listen_is_refused_with_one_that_can(cli):
    outcome = cli("listen", "--emulate", "--firmware", "sdk3")
    assert outcome.code == 2
    assert "no TX" in outcome.err
    assert "studio" in outcome.err.lower()
