import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.cli import main
from mmw_jcr.dsp import Detector
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import Reception, SharedClockListener
from mmw_jcr.link.kinds import LINKS
from mmw_jcr.sim import SimulatedRadar
from mmw_jcr.studies.channels import study_channels
from mmw_jcr.studies.channels_links import STUDIED_LINKS
from mmw_jcr.studies.channels_scenes import CHANNELS, clear_scene
from mmw_jcr.studies.channels_trials import count_cold_starts, count_messages, link_under_test
from mmw_jcr.studies.workers import Workers


def test_every_kind_of_link_is_studied():
    assert {type(link_under_test(name, None, False)[0]) for name in STUDIED_LINKS} == set(LINKS.values())


def test_prints_counts_intervals_and_the_rows_that_do_not_apply(tmp_path, capsys):
    flags = "--link shared-clock --channel rail --channel drift --channel cold-start --snr -20"
    with pytest.raises(SystemExit) as end:
        main([*f"study channels {flags} --trials 1 --cold-starts 1 --workers 1 -o".split(), str(tmp_path)])
    out = capsys.readouterr().out
    assert not end.value.code
    assert "1 of 1 (2-100 %)" in out and "does not apply" in out and "-20 dB: 1 of 1 (2." in out


def test_losses_and_corrupt_messages_are_counted(monkeypatch):
    assert count_cold_starts(-60.0, False, 0, 0, 1) == [0, 0]
    monkeypatch.setattr(
        SharedClockListener, "receive", lambda _, cube, index: Reception(messages=(b"?",) * (index < 2))
    )
    assert count_messages("shared-clock", "clear", 0.0, False, 0, 0, 1) == [0, 2]


def cube_of(channel):
    (link, loss_db), rng = link_under_test("shared-clock", None, False), np.random.default_rng(3)
    scene = clear_scene(STUDIED_LINKS["shared-clock"], link.profile, rng, -20 + loss_db, 2)
    radar = SimulatedRadar(link.profile, CHANNELS[channel].impair(scene, link.profile, rng), role="passive")
    return link.profile, unpack(radar.frame(1).data, link.profile)


def test_the_smaller_profile_has_the_frame_snr_of_the_papers():
    profile, cube = cube_of("clear")
    view = Detector(profile, one_way=True).transform(cube)
    noise = np.median(view.power) * view.power.size
    assert 10 * np.log10((view.power.sum() / noise - 1) * cube.size) == pytest.approx(-20 + 63.2, abs=0.4)


def test_the_bursts_have_their_stated_level():
    signal = np.mean(np.abs(cube_of("clear")[1]) ** 2) / (1 + 10**0.8)  # its SNR is -8 dB
    level_db = 10 * np.log10(np.abs(cube_of("bursts")[1]) ** 2 / signal + 1e-9)
    assert 39 < level_db.max() < 51
    assert 0.015 < np.mean(level_db > 30) < 0.12


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"links": ["wire"]}, "--link takes shared-clock"),
        ({"channels": ["fog"]}, "--channel takes clear"),
        ({"snr_db": [float("nan")]}, "--snr takes"),
        ({"links": ["pilot"], "channels": ["cold-start"]}, "add --link shared-clock"),
    ],
)
def test_bad_choices_are_refused(keys, words):
    with pytest.raises(ConfigError, match=words):
        study_channels(Workers(1), trials=1, cold_starts=1, **keys)
