"""The link with no trigger wire, without kits: closed forms, an independent generator, and real captures."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from mmw_jcr import Body, Pipeline, Scene, Settings, SimulatedLink, SimulatedRadar, load_profile, unpack
from mmw_jcr.config import LIGHT_SPEED_MPS, ChirpTable, Symbol
from mmw_jcr.device.firmware.dialects import compile_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import DataRemover, Listener, Sender, link_for, link_report, no_wire_link
from mmw_jcr.link.burst.framing import BurstDeframer, CheckedInbox
from mmw_jcr.link.burst.plan import LOWEST_STEPS
from mmw_jcr.sim import Clock
from mmw_jcr.sim.free_running import SentFrame, listen

PROFILE = load_profile("awr1843-no-wire")
FAST, SENSING = no_wire_link(PROFILE), no_wire_link(PROFILE, mode="sensing")
SDK3 = no_wire_link(PROFILE, "sdk3")
MESSAGE = bytes(range(200))


def two_kits(range_m=6.0, ppm=0.0, **others):
    sender = Body(position_m=(0, 0), radar="active", rcs_m2=0, clock=Clock(ppm=ppm))
    listener = Body(position_m=(0, range_m), radar="passive", facing_deg=180, rcs_m2=0)
    return Scene(vehicles=(sender, listener), **others)


def messages_in(link, cubes, first_index=0):
    listener = link.listener()
    return [one for n, cube in enumerate(cubes, first_index) for one in listener.receive(cube, n).messages]


def independent_cubes(link, message, snr_db, ppm, seed):
    """One table, heard through causal analogue filters at 16 times the sample rate. Nothing here is from sim/."""
    rng, ours, theirs = np.random.default_rng(seed), link.listening_profile(), link.profile
    (symbol,), rate, fast = link.symbols(message), 10e6, 1 + ppm * 1e-6
    stream = np.zeros(int(5 * ours.frame_period_s * rate), dtype=np.complex64)
    frames_s = rng.uniform(0, 0.03) + np.arange(3)[:, None] * 35.23e-3 / fast
    ramps_s = (frames_s + (7e-6 + 65e-6 * np.arange(510)) / fast).ravel()
    starts_hz = np.tile(
        theirs.start_frequency_hz + np.array(symbol.delays) * 80e-9 * theirs.slope_hz_per_s, 3
    )
    beat_hz, slope = ours.start_frequency_hz - starts_hz * fast, theirs.slope_hz_per_s * fast**2
    first = ((ramps_s + beat_hz / slope - 6e-6) * rate).astype(int)
    since_s = (first[:, None] + np.arange(16 * 110) / 16) / rate - ramps_s[:, None]
    mixed, echo_s = 0, rng.uniform(5e-9, 300e-9)
    for delay_s, gain in ((0, 1), (echo_s, 0.5)):
        t = since_s - delay_s
        cycles = ours.start_frequency_hz * delay_s % 1 + (beat_hz[:, None] - slope * t / 2) * t
        mixed = mixed + gain * np.exp(2j * np.pi * (cycles % 1).astype(np.float32))
    mixed *= signal.windows.tukey(mixed.shape[1], 0.2) * np.exp(2j * np.pi * rng.random((len(first), 1)))
    centre = np.exp(2j * np.pi * 0.48 * np.arange(mixed.shape[1]) / 16)
    low_passed = signal.sosfilt(signal.butter(6, 4.4e6, fs=16 * rate, output="sos"), mixed / centre) * centre
    bursts = signal.lfilter(*signal.butter(2, 300e3, "high", fs=16 * rate), low_passed)[:, ::16]
    stream[first[:, None] + np.arange(110)] = bursts * 10 ** (snr_db / 20)
    chirps_s = 9e-6 + np.arange(ours.chirps) * ours.chirp_period_s
    for frame in range(5):
        # Each listening chirp starts on a whole sample here, so a frame's start is rounded by at most 50 ns.
        rows = np.rint((frame * ours.frame_period_s + chirps_s) * rate).astype(int)[:, None] + np.arange(4096)
        noise = rng.standard_normal((ours.chirps, 4096, 2), dtype=np.float32).view(np.complex64)[..., 0]
        yield (stream.take(rows, mode="clip") + noise / np.float32(math.sqrt(2)))[:, None]


@pytest.mark.parametrize(("snr_db", "ppm", "seed"), [(10, 100, 1), (60, -190, 2)])
def test_the_listener_reads_a_generator_written_apart(snr_db, ppm, seed):
    whole_samples = replace(FAST.listening_profile(), frame_period_s=35.8e-3)
    link = link_for(whole_samples)
    listener, cubes = link.listener(), independent_cubes(link, MESSAGE, snr_db, ppm, seed)
    heard = [listener.receive(cube, index) for index, cube in enumerate(cubes, 1000)]
    assert [message for one in heard for message in one.messages] == [MESSAGE]
    assert [one.clock_ppm for one in heard if one.locked][-1] == pytest.approx(ppm, abs=0.5)


def test_a_simulated_burst_has_the_time_level_and_slope_of_the_closed_form():
    ours, table = FAST.listening_profile(), ChirpTable.plain(PROFILE)
    table.frequency_offset_hz[2] = 20e6
    scene = two_kits(30.0, ppm=100, noise_dbm_per_hz=-300)
    stream = unpack(listen(scene, ours, 0, [SentFrame(PROFILE, table, 1e-6, 0)]).data, ours)[0, 0]
    slope, fast = PROFILE.slope_hz_per_s, 1.0001
    friis_dbm = 12 + 20 + 20 * math.log10(PROFILE.wavelength_m / (4 * math.pi * 30))
    for chirp, offset_hz in ((1, 0), (2, 20e6)):
        into_ramp_s = (
            (ours.start_frequency_hz - 5e6) / fast - PROFILE.start_frequency_hz - offset_hz
        ) / slope
        at_5_mhz_s = 1e-6 + (7e-6 + 65e-6 * chirp + into_ramp_s) / fast + 30 / LIGHT_SPEED_MPS - 9e-6
        k = round(at_5_mhz_s * 10e6) + np.arange(-5, 6)
        beat_hz = np.angle(stream[k[1:]] * stream[k[:-1]].conj()) % (2 * np.pi) / (2 * np.pi) * 10e6
        tilt, middle_hz = np.polyfit((k[1:] - 0.5) / 10e6 - at_5_mhz_s, beat_hz, 1)
        assert (tilt / slope, middle_hz) == (pytest.approx(-1, abs=0.08), pytest.approx(5e6, abs=6e4))
        assert np.abs(stream[k]).mean() == pytest.approx(2**15 * 10 ** ((friis_dbm + 30 - 4) / 20), rel=0.05)
        assert np.abs(stream[k[0] - 200 : k[0] - 60]).max() <= 1


def test_real_captures_hold_no_message(shared):
    """Their samples are cut into the listener's frames, as they are and less those of an earlier chirp."""
    files = sorted((shared / "field-data" / "captures").glob("*/adc_data.bin"))
    assert files
    for path in files:
        words = np.fromfile(path, "<i2", 2**21).astype(np.float32)
        samples = (
            words[: len(words) // 4 * 4].reshape(-1, 2, 2).swapaxes(1, 2).copy().view(np.complex64).ravel()
        )
        for link, stream in (
            (FAST, samples),
            (SENSING, samples),
            (SENSING, samples[3072:] - samples[:-3072]),
        ):
            listener, shape = link.listener(), link.listening_profile().shape
            heard = [listener.receive(cube, n) for n, cube in enumerate(np.resize(stream, (3, *shape)))]
            assert not any(one.messages or any(not p.damaged for p in one.packets) for one in heard), path


@pytest.mark.parametrize(
    ("name", "firmware", "mode"),
    [
        ("awr1843-no-wire", "studio", "sensing"),
        ("awr1642-no-wire", None, None),
        ("awr2944-no-wire", "tdm", None),
    ],
)
def test_a_message_arrives_once_in_the_simulator(name, firmware, mode):
    link = no_wire_link(load_profile(name), firmware, mode)
    sender = link.sender()
    assert sender.send(b"\0\xffabc") == link.cycles_for(b"\0\xffabc") == 1
    assert isinstance(sender, Sender) and isinstance(link.listener(), Listener)
    assert isinstance(link.data_remover(), DataRemover)
    frames = list(SimulatedLink(sender, two_kits(ppm=-100), role="passive", frames=link.frames_for(b"abc")))
    assert all(frame.sent is None for frame in frames)
    cubes = (unpack(frame.data, link.listening_profile()) * 1e-6 for frame in frames)
    assert messages_in(link, cubes, 1007) == [b"\0\xffabc"]


def test_silence_noise_and_a_plain_radar_give_no_packet():
    ours, rng = SENSING.listening_profile(), np.random.default_rng(0)
    listener = SENSING.listener()
    noise = rng.standard_normal((3, *ours.shape, 2), dtype=np.float32).view(np.complex64)[..., 0]
    assert not any(listener.receive(cube, n).locked for n, cube in enumerate([*noise, 0 * noise[0]]))
    plain = SimulatedLink(SENSING.sender(), two_kits(), role="passive")
    for n in range(4):
        cube = unpack(plain.frame(n, ChirpTable.plain(SENSING.profile)).data, ours)
        assert not listener.receive(cube, n + 4).packets


def read_tables(link, symbols, spoil=lambda rows: rows):
    deframer, packets = BurstDeframer(link.framing), []
    for symbol in symbols:
        packets += deframer.add(spoil(np.array([symbol.delays], dtype=float)[:, ~link.plan.is_pilot]))[1]
        packets += deframer.pause()
    return packets + deframer.finish()


@pytest.mark.parametrize("link", [FAST, SENSING, SDK3], ids=["fast", "sensing", "sdk3"])
def test_any_message_survives_a_few_erasures_and_no_damage_delivers_a_wrong_one(link):
    rng = np.random.default_rng(3)
    for size in (0, 1, link.framing.codec.payload_bytes - 4, 260):
        message = rng.bytes(size)
        symbols = list(link.symbols(message))
        assert len(symbols) == link.symbol_count(message)
        assert CheckedInbox().add(read_tables(link, symbols)) == (message,)
        if link.framing.tables_per_packet > 1:
            mended = read_tables(link, symbols[1:-1] if len(symbols) > 4 else symbols[1:])
        else:
            mended = read_tables(
                link, symbols, lambda rows: np.where(rng.random(rows.shape) < 0.08, np.nan, rows)
            )
        assert CheckedInbox().add(mended) == (message,)

    def garble(rows):
        return np.where(rng.random(rows.shape) < 0.4, rng.integers(64, size=rows.shape) + LOWEST_STEPS, rows)

    garbled = read_tables(link, link.symbols(b"lost"), garble)
    assert garbled and all(packet.damaged for packet in garbled)


def test_good_packets_of_two_messages_with_one_number_are_not_joined():
    (head, _), (_, tail) = (list(FAST.symbols(letter * 500)) for letter in (b"a", b"b"))
    packets = read_tables(FAST, [head, tail])
    assert [packet.place for packet in packets if not packet.damaged] == [0, 1, 2, 3]
    assert CheckedInbox().add(packets) == ()


def test_each_firmware_gets_its_whole_table_in_literal_lines():
    values = [n % 64 for n in range(480)]
    lines = compile_profile(PROFILE, "studio", FAST.table(FAST.plan.symbol(values)))
    entries = [line.split() for line in lines if line.startswith("chirpCfg")]
    assert len(entries) == 510 and sum(line.startswith("profileCfg") for line in lines) == 1
    assert entries[0] == ["chirpCfg", "0", "0", "0", "0", "0", "0", "0", "1"]
    assert entries[2][:4] + entries[2][5:] == ["chirpCfg", "2", "2", "0", "0", "0", "0", "2"]
    assert float(entries[2][4]) == pytest.approx(7 * 80e-9 * 104 * 48.28e9, abs=110)
    assert any(line.startswith("frameCfg 0 509 1 0 35.23") for line in lines)
    lines = compile_profile(SDK3.profile, "sdk3", SDK3.table(SDK3.plan.symbol(values[:25])))
    assert sum(line.startswith("chirpCfg") for line in lines) == 30
    one, other = (
        compile_profile(SENSING.profile, "studio", SENSING.table(symbol))
        for symbol in (SENSING.idle, SENSING.plan.symbol([5, 5, 63]))
    )
    assert [line[:12] for line in other if line not in one] == [f"profileCfg {n}" for n in (1, 2, 3)]
    listening = compile_profile(FAST.listening_profile(), "studio", FAST.listening_table())
    assert "chirpCfg 0 0 0 0 0 0 0 0" in listening
    assert next(line for line in listening if line.startswith("profileCfg")).split()[8] == "0"


@pytest.mark.parametrize("firmware", ["tdm", "ddm"])
def test_both_awr2944_demos_take_either_end(firmware):
    link = no_wire_link(load_profile("awr2944-no-wire"), firmware)
    link.check_boards()
    assert compile_profile(
        link.listening_profile(link.firmware), firmware, link.listening_table(link.firmware)
    )


TARGETS = (
    Body.at(5.2, -20, 0, rcs_m2=0.3),
    Body.at(19.0, 10, -3, rcs_m2=30),
    Body.at(52.0, 0, 2, rcs_m2=1000),
)


@pytest.mark.parametrize("link", [FAST, SENSING], ids=["fast", "sensing"])
@pytest.mark.parametrize("noise_dbm_per_hz", [-174, -194])
def test_the_senders_detections_stay_right(link, noise_dbm_per_hz):
    radar = Body(position_m=(0, 0), radar="active", clock=Clock(profile_phase_deg=20))
    scene = Scene(vehicles=(radar,), targets=TARGETS, noise_dbm_per_hz=noise_dbm_per_hz)
    source = SimulatedLink(link.sender(repeat=MESSAGE), scene, frames=14 if link is SENSING else 1)
    pipeline, frames = Pipeline(link.profile, settings=Settings(objects="points")), list(source)
    for frame in frames:
        found, truth = pipeline(frame).detections, source.truth(frame.index)
        assert len(found) == 3
        for one, true in zip(found, truth, strict=True):
            assert one.range_m == pytest.approx(true.range_m, abs=0.03)
            assert one.velocity_mps == pytest.approx(true.velocity_mps, abs=0.05)
            assert one.azimuth_rad == pytest.approx(true.azimuth_rad, abs=0.02)
    # With the delays left in, the same samples give other detections.
    raw = Pipeline(replace(link.profile, link=None))(replace(frames[0], sent=None)).detections
    assert len(raw) != 3 or raw[-1].snr_db < found[-1].snr_db - 10


def test_removal_keeps_an_echos_power():
    scene = Scene(targets=TARGETS)
    plain = Pipeline(PROFILE)(SimulatedRadar(PROFILE, scene).frame(0)).detections
    sending = Pipeline(PROFILE)(SimulatedLink(FAST.sender(repeat=MESSAGE), scene).frame(0)).detections
    assert [one.power_db for one in sending] == pytest.approx([one.power_db for one in plain], abs=0.5)


def test_fitting_is_repeatable_and_a_listeners_profile_gives_the_same_link():
    for link in (FAST, SENSING, SDK3, no_wire_link(load_profile("awr1843-tdm"))):
        assert no_wire_link(link.profile).profile == link.profile
        again = link_for(link.listening_profile())
        assert list(again.symbols(b"x")) == list(link.symbols(b"x"))
        assert again.plan.listening_frequency_hz == link.plan.listening_frequency_hz
    symbol = next(SENSING.symbols(b"x"))
    assert Symbol.from_json(symbol.to_json()) == symbol and "delays" not in Symbol(1, 2).to_json()


def test_what_cannot_work_is_refused_with_its_cause():
    for make, cause in (
        (lambda: no_wire_link(PROFILE, "sdk3", "sensing"), "cannot change a chirp while it runs"),
        (lambda: no_wire_link(PROFILE, mode="quick"), "mode must be 'fast' or 'sensing'"),
        (lambda: link_for(replace(PROFILE, frame_period_s=0.04)), "whole number of chirp periods"),
        (lambda: link_for(replace(PROFILE, samples=32)), "of the sampled sweep"),
        (lambda: link_report(PROFILE, bits_per_second=1e4), "not 10000"),
        (lambda: replace(PROFILE, slope_hz_per_s=0, link=None), "slope is zero"),
        (lambda: FAST.table(Symbol(1, 2)), "510 delays"),
    ):
        with pytest.raises(ConfigError, match=cause):
            make()
