"""Every kind of capture gives back the samples that went into it, or says what is wrong."""

import struct
import tracemalloc
from contextlib import suppress
from dataclasses import replace

import dpkt
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mmw_jcr.adc import Frame, pack, unpack
from mmw_jcr.config import Layout, load_profile
from mmw_jcr.errors import ConfigError, DataError, JcrError
from mmw_jcr.recording import RecordingWriter, open_source
from tests.recording import capture_files as made
from tests.recording.capture_files import CFG, FRAME_BYTES

CUBES = made.scene()
WIRE = made.wire(CUBES)
SENT = made.packets(WIRE)
SHARING_A_FOLDER = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def read(tmp_path):
    """Writes a capture beside a configuration, and gives its cubes and each frame's lost bytes."""

    def run(data, name="adc_data.bin", cfg=CFG, **options):
        (tmp_path / "radar.cfg").write_text(cfg)
        if isinstance(data, np.ndarray):
            np.save(tmp_path / name, data)
        elif data is not None:
            (tmp_path / name).write_bytes(data)
        with open_source(tmp_path / name, **options) as source:
            frames = list(source)
            cubes = np.array([unpack(frame.data, source.profile) for frame in frames])
            return cubes, [frame.lost_bytes for frame in frames]

    return run


def whole(found, cubes=CUBES):
    return np.array_equal(found[0], cubes) and not any(found[1])


def traffic(sent, port=4098):
    return [made.ip(one, port) for one in made.datagrams(sent)]


KINDS = {
    "plain": lambda data: data,
    "records": lambda data: made.records(made.packets(data)),
    "datagrams": lambda data: b"".join(made.datagrams(made.packets(data))),
    "pcap": lambda data: made.pcap(traffic(made.packets(data))),
    "nanosecond pcap": lambda data: made.pcap(traffic(made.packets(data)), nano=True),
    "pcapng": lambda data: made.pcap(traffic(made.packets(data)), writer=dpkt.pcapng.Writer),
    "reordered": made.reordered,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("hsi", [None, {}, {"software": True}, {"parameters": True}], ids=str)
def test_each_kind_is_told_by_content(read, kind, hsi, caplog):
    assert whole(read(KINDS[kind](WIRE if hsi is None else made.with_hsi(CUBES, **hsi))))
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize("link", made.LINKS)
def test_link_types_among_other_traffic(read, link):
    others = [made.ip(b"\x5a\xa5\x05\x00\x00\x00\xaa\xee", 4096), made.ip(bytes(range(200)), 53), bytes(40)]
    ours = traffic(SENT)
    assert whole(read(made.pcap([*others, *ours[:9], *others, *ours[9:]], link), "a.pcap"))


def test_big_endian_pcap(read):
    frames = [made.LINKS["ethernet"][1] + one for one in traffic(SENT)]
    body = b"".join(struct.pack(">4I", 0, 0, len(one), len(one)) + one for one in frames)
    assert whole(read(struct.pack(">IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + body))


def test_other_ports(read, caplog):
    assert whole(read(made.pcap(traffic(SENT, 5000))))
    second = traffic(made.packets(made.wire(-CUBES)), 5000)
    both = made.pcap([one for pair in zip(second, traffic(SENT), strict=True) for one in pair])
    assert whole(read(both)) and "--data-port" in caplog.text
    assert whole(read(both, data_port=5000), -CUBES)


@pytest.mark.parametrize("kind", ["plain", "records"])
def test_any_part_gives_all_in_numeric_order(read, tmp_path, kind):
    size = 4 * (1456 if kind == "plain" else 1470)
    data = KINDS[kind](WIRE)
    for number, at in enumerate(range(0, len(data), size)):
        (tmp_path / f"run_Raw_{number}.bin").write_bytes(data[at : at + size])
    assert whole(read(None, "run_Raw_10.bin"))
    (tmp_path / "run_Raw_2.bin").unlink()
    with pytest.raises(DataError, match=r"part 2 .* is missing"):
        read(None, "run_Raw_0.bin")


def test_numbered_captures_are_joined_only_if_they_were_split(read, tmp_path):
    (tmp_path / "adc_data_0.bin").write_bytes(made.wire(-CUBES))
    assert whole(read(WIRE, "adc_data_1.bin"))
    cut = 2**20 // 1456 * 1456
    (tmp_path / "adc_data_0.bin").write_bytes((WIRE * 14)[:cut])
    assert whole(read((WIRE * 14)[cut:], "adc_data_1.bin"), np.tile(CUBES, (14, 1, 1, 1)))


@pytest.mark.slow
@SHARING_A_FOLDER
@given(data=st.data(), as_pcap=st.booleans())
def test_lost_late_and_repeated_packets(read, data, as_pcap):
    lost = data.draw(st.sets(st.integers(0, len(SENT) - 2), max_size=5))
    sent = [one for n, one in enumerate(SENT) if n not in lost]
    for at in data.draw(st.lists(st.integers(0, len(sent) - 4), max_size=4)):
        sent.insert(at + 3, sent[at] if data.draw(st.booleans()) else sent.pop(at))
    wanted, gaps = bytearray(WIRE), np.zeros(len(WIRE), int)
    for n in lost:
        wanted[n * 1456 : (n + 1) * 1456], gaps[n * 1456 : (n + 1) * 1456] = bytes(1456), 1
    cubes, counts = read(made.pcap(traffic(sent)) if as_pcap else made.records(sent))
    assert made.wire(cubes) == wanted
    assert counts == gaps.reshape(5, -1).sum(axis=1).tolist()


def test_a_damaged_record_costs_one_packet(read):
    data = bytearray(made.records(SENT))
    data[20 * 1470 + 4 : 20 * 1470 + 14] = b"\xff" * 10
    cubes, lost = read(bytes(data))
    assert lost == [0, 1456, 0, 0, 0] and np.array_equal(cubes[2:], CUBES[2:])


def test_a_short_datagram_in_mid_stream(read):
    sent = [*made.packets(WIRE[:FRAME_BYTES]), *made.packets(WIRE[FRAME_BYTES:], FRAME_BYTES)]
    assert whole(read(b"".join(made.datagrams(sent))))


def test_zero_filled_gaps_mark_their_frames(read):
    data = bytearray(WIRE)
    data[11 * 1456 : 13 * 1456] = bytes(2 * 1456)
    assert read(bytes(data))[1] == [368, 2544, 0, 0, 0]


def test_a_late_start_keeps_frames_aligned(read, tmp_path, caplog):
    assert whole(read(made.pcap(traffic(SENT[20:]))), CUBES[2:])
    assert "lacks the first 29120 bytes" in caplog.text
    (tmp_path / "a_Raw_LogFile.csv").write_text("First Packet ID - 3\nLast Packet ID - 57\n")
    cubes, lost = read(WIRE[2 * 1456 :], "a_Raw_0.bin")
    assert lost == [2912, 0, 0, 0, 0] and np.array_equal(cubes[1:], CUBES[1:])


def test_counters_that_ran_on_or_restart(read, caplog):
    assert whole(read(made.records(made.packets(WIRE, 1_000_000))))
    stale = made.packets(WIRE[:5000], 90_000_000)
    assert whole(read(made.pcap(traffic([*stale, *SENT[:30], *SENT]))), np.concatenate([CUBES[:2], CUBES]))
    assert "counters restart" in caplog.text


@pytest.mark.parametrize("software", [False, True])
def test_lost_hsi_headers_keep_later_frames_in_place(read, software):
    sent = made.packets(made.with_hsi(CUBES, software=software))
    cubes, lost = read(made.records(sent[:16] + sent[19:]))
    assert [bool(count) for count in lost] == [False, True, False, False, False]
    assert np.array_equal(cubes[2:], CUBES[2:])


def test_hsi_headers_expose_a_wrong_configuration(read):
    with pytest.raises(DataError, match=r"4 RX of 64 complex samples.*4 RX of 128"):
        read(made.with_hsi(CUBES), cfg=CFG.replace(" 64 ", " 128 "))


def test_extra_data_without_headers_is_refused(read):
    with pytest.raises(DataError, match="line 10: lvdsStreamCfg -1 0 4 0 streams more than samples"):
        read(WIRE, cfg=CFG + "lvdsStreamCfg -1 0 4 0\n")


@pytest.mark.parametrize("kind", ["plain", "records", "pcap", "pcapng"])
def test_a_last_frame_cut_short(read, kind, caplog):
    assert whole(read(KINDS[kind](WIRE)[:-3001]), CUBES[:4])
    assert "has 16384" in caplog.text and "4 whole frames" in caplog.text and "cut short" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("frameCfg 0 1 8 0", "frameCfg 0 0 8 5", "2 chirps a loop"),
        ("channelCfg 15", "channelCfg 7", "4 RX"),
        (" 64 ", " 96 ", "64 samples a chirp"),
    ],
)
def test_a_size_that_does_not_fit_names_a_cause(read, caplog, old, new, cause):
    read(WIRE, cfg=CFG.replace(old, new))
    assert "has 81920 bytes" in caplog.text and cause in caplog.text


def test_no_whole_frame(read):
    with pytest.raises(DataError, match=r"8192 bytes .* has 16384, so there is no whole frame.*real samples"):
        read(WIRE[:8192])


@pytest.mark.parametrize(("samples", "loops"), [(128, 4), (32, 16)])
def test_a_wrong_shape_of_the_right_size_is_noticed(read, caplog, samples, loops):
    data = made.wire(made.scene(samples=256))
    read(data, cfg=CFG.replace(" 64 ", f" {4 * samples} ").replace("0 1 8 0", f"0 1 {loops} 0"))
    assert "as if there were 256 samples a chirp" in caplog.text


@pytest.mark.parametrize(
    ("layout", "changes"),
    [
        (Layout(), {"sampling": "real"}),
        (Layout(reordered=True), {"sampling": "real"}),
        (Layout(lanes=4, interleaved=True), {"sampling": "real"}),
        (Layout(lanes=4, interleaved=True), {"rx": (0, 1)}),
        (Layout(lanes=4, interleaved=True, reordered=True), {"rx": (0, 1, 2)}),
        (Layout(reordered=True, offset_binary=True), {}),
        (Layout(chirps_per_block=8), {}),
        (Layout(), {"adc_bits": 12}),
        (Layout(), {"adc_bits": 14}),
    ],
)
def test_layouts_that_the_configuration_does_not_give(read, tmp_path, layout, changes):
    cfg = CFG.replace("adcCfg 2 1", "adcCfg 2 0") if "sampling" in changes else CFG
    cfg = cfg.replace("channelCfg 15", f"channelCfg {2 ** len(changes.get('rx', range(4))) - 1}")
    (tmp_path / "radar.cfg").write_text(cfg)
    profile = replace(load_profile(tmp_path / "radar.cfg"), layout=layout, **changes)
    cubes = np.rint((CUBES if profile.is_complex else CUBES.real)[:, :, : len(profile.rx)] / 2)
    assert whole(read(b"".join(pack(cube, profile) for cube in cubes), cfg=cfg), cubes)


def test_noise_alone_keeps_the_configuration_and_says_so(read, caplog):
    noise = np.random.default_rng(0).integers(-50, 50, (*CUBES.shape, 2)) @ [1, 1j]
    assert whole(read(made.wire(noise)), noise)
    assert "weak evidence" in caplog.text and "--lanes" in caplog.text


def movers(count, size, seed, chirps=32, samples=64):
    """Targets spread over range, each with its own speed and direction, in noise."""
    rng = np.random.default_rng(seed)
    cubes = rng.normal(0, 10, (1, chirps, 4, samples, 2)) @ [1, 1j]
    chirp, rx, sample = np.ogrid[:chirps, :4, :samples]
    for place in 0.1 + 0.8 * (np.arange(count) + rng.random(count) / 2) / count:
        doppler, direction, phase = rng.uniform(-0.4, 0.4, 3)
        cubes += size * np.exp(2j * np.pi * (place * sample + doppler * chirp + direction * rx + phase))
    return np.rint(cubes)


ONE_TX = CFG.replace("frameCfg 0 1 8", "frameCfg 0 0 32")


def test_a_target_between_doppler_bins_is_not_taken_for_blocks_of_chirps(read):
    for seed in range(40):
        cubes = movers(1, 300, seed, chirps=16)
        assert whole(read(made.wire(cubes), cfg=ONE_TX.replace(" 0 32", " 0 16")), cubes), seed


def test_a_target_that_only_doppler_lifts_from_the_noise_shows_the_word_order(read, caplog):
    for seed in range(5):
        cubes = movers(1, 4, seed)  # not near a quarter of the band, where both orders give one tone
        assert whole(read(made.reordered(made.wire(cubes)), cfg=ONE_TX), cubes), seed
    assert "weak evidence for the word order" not in caplog.text


def test_targets_in_every_range_bin_do_not_overrule_the_configuration(read):
    cfg = ONE_TX.replace("18xx", "14xx").replace("-1 0 1 1 1", "-1 0 0 0 1")
    for seed in range(40):
        cubes = movers(16, 50, seed)
        by_sample = cubes.swapaxes(2, 3)
        data = np.concatenate([by_sample.real, by_sample.imag], axis=3).astype("<i2").tobytes()
        assert whole(read(data, cfg=cfg), cubes), seed


def test_a_lone_far_target_does_not_flip_the_configured_order(read, caplog):
    noise = np.random.default_rng(0).integers(-5, 5, (1, 16, 4, 256, 2)) @ [1, 1j]
    for place in (0.7, 0.9, 0.95):
        far = np.rint(noise + 20_000 * np.exp(2j * np.pi * place * np.arange(256)))
        assert whole(read(made.wire(far), cfg=CFG.replace(" 64 ", " 256 ")), far), place
    assert "unless the targets are far, use --iq-order iq" in caplog.text


def test_a_faint_mirrored_target_is_warned_of(read, caplog):
    noise = np.random.default_rng(0).integers(-50, 50, (1, 16, 4, 256, 2)) @ [1, 1j]
    faint = np.rint(noise + 20 * np.exp(2j * np.pi * 0.2 * np.arange(256)))
    read(made.wire(faint), cfg=CFG.replace(" 64 ", " 256 "), iq_order="iq")
    assert "I first as given looks mirrored" in caplog.text


def test_the_card_s_json_decides_what_the_spectrum_cannot(read, tmp_path):
    noise = np.random.default_rng(0).integers(-50, 50, (*CUBES.shape, 2)) @ [1, 1j]
    (tmp_path / "cf.json").write_text('{"DCA1000Config": {"lvdsMode": 2}}')  # reordering is on by default
    assert whole(read(made.reordered(made.wire(noise))), noise)
    assert whole(read(WIRE))  # but a file that merely lies there yields to the spectrum


@pytest.mark.parametrize(
    "array",
    [
        CUBES,
        CUBES.astype(">c16"),
        np.asfortranarray(CUBES),
        CUBES.reshape(5, 8, 8, 64),
        CUBES.real % 2**16 + 1j * (CUBES.imag % 2**16),
        np.frombuffer(WIRE, "<i2"),
        np.frombuffer(WIRE, "<i2").reshape(5, -1),
    ],
    ids=["plain", "big-endian", "fortran", "virtual", "unsigned", "words", "words by frame"],
)
def test_npy(read, array):
    assert whole(read(array, "a.npy"))


def test_a_mirrored_npy_is_warned_of_and_can_be_turned(read, caplog):
    swapped = CUBES.imag + 1j * CUBES.real
    assert whole(read(CUBES, "a.npy")) and whole(read(swapped, "a.npy", iq_order="qi"))
    assert "mirrored" not in caplog.text and "--iq-order" not in caplog.text
    assert whole(read(swapped, "a.npy"), swapped)
    assert "a.npy looks mirrored" in caplog.text and "--iq-order qi" in caplog.text


def test_a_profile_serves_as_the_configuration(read, tmp_path):
    (tmp_path / "a.cfg").write_text(CFG)
    profile = load_profile(tmp_path / "a.cfg")
    assert whole(read(made.reordered(WIRE), cfg="not read", config=profile))
    with pytest.raises(ConfigError, match="has its board"):
        read(WIRE, config=profile, board="awr1843aop")


def test_a_recording_takes_no_card_config(tmp_path):
    profile = load_profile("awr1843-tdm")
    with RecordingWriter(tmp_path, profile) as writer:
        writer.write(Frame(0, 0.0, bytes(profile.frame_bytes)))
    with pytest.raises(ConfigError, match="leave --card-config out"):
        open_source(tmp_path, card_config="cf.json")


def test_npy_on_another_scale_keeps_its_detail(read, caplog):
    cubes, _ = read(CUBES / 2**15, "a.npy")
    assert np.array_equal(cubes, 2 * CUBES) and "multiplied by 2^16" in caplog.text


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (CUBES[..., :60], r"shape \(5, 16, 4, 60\).*\(frames, 16, 4, 64\)"),
        (CUBES.real, "complex samples"),
        (CUBES * np.nan, "NaN"),
        (np.array([{}]), "not an array of numbers"),
    ],
)
def test_npy_mistakes(read, array, words):
    with pytest.raises(DataError, match=words):
        read(array, "a.npy")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (CFG.encode(), "text"),
        (b"PK\x03\x04" + WIRE, "zip"),
        (made.tlv_packet(1, []), "point cloud"),
    ],
    ids=range(4),
)
def test_files_that_are_not_captures(read, data, words):
    with pytest.raises(DataError, match=words):
        read(data)


def test_finding_the_configuration(tmp_path, caplog):
    path, longer = tmp_path / "walk_Raw_0.bin", CFG.replace("0 1 8 0", "0 1 40 0")
    path.write_bytes(WIRE)
    (tmp_path / "pyproject.toml").write_text("[project]\n")
    with pytest.raises(ConfigError, match="--config"):
        open_source(path)
    (tmp_path / "one.cfg").write_text(CFG)
    assert open_source(tmp_path).frame_count == 5
    (tmp_path / "two.cfg").write_text(longer)
    with pytest.raises(ConfigError, match=r"several .*one\.cfg, two\.cfg"):
        open_source(path)
    (tmp_path / "Walk.cfg").write_text(longer)
    (tmp_path / "radar.cfg").write_text(CFG)
    assert open_source(path).frame_count == 1 and "radar.cfg disagrees" in caplog.text
    (tmp_path / "Walk.cfg").write_text(CFG.replace(" 30 0 64", " 30,5 0 64"))
    with pytest.raises(ConfigError, match=r"Walk\.cfg, line 6"):
        open_source(path)


def test_a_recording_keeps_its_index_under_other_settings(tmp_path):
    (tmp_path / "a.cfg").write_text(CFG)
    with RecordingWriter(tmp_path / "run", load_profile(tmp_path / "a.cfg")) as writer:
        writer.write(Frame(7, 0.35, WIRE[:FRAME_BYTES], lost_bytes=3))
    for path, options in (
        ("run", {}),
        ("run/adc_data.bin", {"board": "awr1843aop"}),
        ("run", {"config": tmp_path / "a.cfg"}),
    ):
        with open_source(tmp_path / path, **options) as source:
            assert [(frame.index, frame.lost_bytes) for frame in source] == [(7, 3)]
            assert source.profile.board.name == options.get("board", "awr1843boost")
    with pytest.raises(DataError, match="recorded with frames of 16384 bytes"):
        open_source(tmp_path / "run", "awr1843-tdm")


def test_a_frame_near_the_size_limit_opens(tmp_path):
    (tmp_path / "radar.cfg").write_text(CFG.replace(" 64 ", " 8192 ").replace("0 1 8 0", "0 1 255 0"))
    with (tmp_path / "big.bin").open("wb") as file:
        file.write(WIRE)
        file.truncate(2**26)
    assert open_source(tmp_path / "big.bin").frame_count == 1


def test_memory_does_not_grow_with_the_capture(tmp_path):
    (tmp_path / "radar.cfg").write_text(CFG)
    with (tmp_path / "big.bin").open("wb") as file:
        file.write(WIRE)
        file.truncate(2**28)
    tracemalloc.start()
    try:
        with open_source(tmp_path / "big.bin") as source:
            assert source.read(source.frame_count - 1).lost_bytes > 0
            assert np.array_equal(unpack(source.read(1).data, source.profile), CUBES[1])
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@SHARING_A_FOLDER
@given(
    kind=st.sampled_from(list(KINDS)), hsi=st.booleans(), at=st.integers(0, 3200), junk=st.binary(max_size=8)
)
def test_damage_gives_frames_or_a_clean_error(read, kind, hsi, at, junk):
    data = KINDS[kind](made.with_hsi(CUBES) if hsi else WIRE)
    with suppress(JcrError):
        assert read(data[:at] + junk + data[at + len(junk) :])[0].shape[1:] == CUBES.shape[1:]
