"""For the owner of a kit: point it at a wall 1 to 4 m away, and run `pytest tests/hardware --hardware`."""

from dataclasses import replace

import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.device import LiveRadar
from mmw_jcr.device.doctor import diagnose
from mmw_jcr.recording.reader import Recording
from mmw_jcr.recording.writer import RecordingWriter


def power(frame, profile):
    """(chirp, range bin), summed over RX."""
    cube = unpack(frame.data, profile)
    spectrum = np.fft.fft((cube - cube.mean(axis=-1, keepdims=True)) * np.hanning(profile.samples))
    return (np.abs(spectrum) ** 2).sum(axis=1)


def test_the_doctor_finds_nothing_broken(kit):
    assert [
        one for one in diagnose(kit.connection, kit.profile) if one.verdict in ("failed", "skipped")
    ] == []


def test_frames_arrive_whole_and_are_recorded(kit, tmp_path):
    with LiveRadar(kit.profile, kit.connection, frames=20) as radar:
        radar.record(RecordingWriter(tmp_path, radar.profiles, cfg_lines=radar.cfg_lines))
        frames = list(radar)
    assert len(frames) == 20 and all(frame.complete for frame in frames)
    assert list(Recording(tmp_path)) == frames


def test_the_spectrum_shows_the_right_layout_in_every_run(kit):
    with LiveRadar(kit.profile, kit.connection, frames=2) as radar:
        runs = [list(radar) for _ in range(3)]
    profiles = [power(run[-1], radar.profile).mean(axis=0) for run in runs]
    eighth = radar.profile.samples // 8
    for one in profiles:
        assert one.max() > 30 * np.median(one), "no echo stands out of the noise"
        if radar.profile.is_complex:
            assert one[2 : 2 * eighth].sum() > 4 * one[-2 * eighth : -1].sum(), "I and Q look exchanged"
        assert np.corrcoef(np.log(one), np.log(profiles[0]))[0, 1] > 0.8, "the runs are aligned differently"


def test_a_finite_run_ends_by_itself_with_its_last_packet(kit):
    with LiveRadar(replace(kit.profile, frames=3), kit.connection) as radar:
        assert [frame.lost_bytes for frame in radar] == [0, 0, 0]
