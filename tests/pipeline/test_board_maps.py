"""The range profile and heat maps of a board's own stream."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmw_jcr.config import load_config
from mmw_jcr.errors import JcrError
from mmw_jcr.pipeline import Settings, open_results
from mmw_jcr.pipeline.board_maps import BoardMaps
from mmw_jcr.recording.readers.tlv import Decoder
from tests.recording.tlv_packets import packet

CFG = """channelCfg 15 5 0
adcCfg 2 1
profileCfg 0 60 100 7 40 0 0 50 1 48 2000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 4
frameCfg 0 1 16 0 100 1 0
"""
STEP_M = 299_792_458 * 2e6 / (2 * 50e12 * 64)  # 48 samples are padded to 64


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    (path := tmp_path_factory.mktemp("maps") / "demo.cfg").write_text(CFG)
    return load_config(path, "iwr6843isk")


def maps_of(tlvs, config):
    return BoardMaps(next(Decoder().feed(packet(1, tlvs, 0), last=True)), config)


def test_literal_bytes_give_levels_and_axes(config):
    profile, matrix, antennas = bytearray(128), bytearray(2048), bytearray(2048)
    profile[20:22] = matrix[32 * 10 + 2 * 15 : 32 * 11] = (
        b"\x00\x0a"  # ten octaves in bin 10, at Doppler bin -1
    )
    antennas[320:352] = struct.pack("<8h", 0, 100, 100, 0, 0, -100, -100, 0) * 2  # a quarter turn an antenna
    maps = maps_of({2: profile, 4: antennas, 5: matrix}, config)
    assert maps.range_profile().still[10] == pytest.approx(60.206, abs=1e-3)
    assert maps.range_profile().range_m[10] == pytest.approx(10 * STEP_M, rel=1e-3)
    approaching_mps = -config.profiles[0].velocity_resolution_mps
    assert maps.range_doppler().level_at(10 * STEP_M, approaching_mps) == pytest.approx(60.206, abs=1e-3)
    image = maps.range_azimuth()
    assert image.azimuth_deg[image.power_db[:, 10].argmax()] == 30
    assert image.power_db.max() == pytest.approx(40, abs=0.01)


def test_without_a_fitting_configuration_there_are_no_units(config):
    for known, reason in ((None, "does not state its own shape"), (config, "does not fit the configuration")):
        maps = maps_of({2: bytes(256), 5: bytes(4096)}, known)
        assert maps.range_profile().range_m is None and not maps.range_profile().in_db
        with pytest.raises(JcrError, match=reason):
            maps.range_doppler()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from([2, 3, 4, 5, 8]), st.sampled_from([0, 1, 2, 127, 128, 2048, 2049])))
def test_any_payload_gives_a_map_or_a_clear_error(config, sizes):
    maps = maps_of({kind: np.random.default_rng(size).bytes(size) for kind, size in sizes.items()}, config)
    for read, fits in (
        (maps.range_doppler, sizes.get(5)),
        (maps.range_azimuth, sizes.get(8) or sizes.get(4)),
    ):
        if fits == 2048:
            assert np.isfinite(read().power_db).all()
        else:
            with pytest.raises(JcrError):
                read()


def test_real_maps_agree_with_the_boards_own_points(shared):
    path, errors_deg = shared / "field-data/tlv/awr6843-sdk3.5-heatmaps.dat", []
    with open_results(path, Settings(keep_arrays=True)) as results:
        for result in results.results(frames=5):
            matrix, angles = result.board_maps.range_doppler(), result.board_maps.range_azimuth()
            for point in result.detections:
                assert matrix.level_at(point.range_m, point.velocity_mps) == pytest.approx(
                    point.power_db, abs=0.7
                )
                column = angles.power_db[:, round(point.range_m / matrix.range_step_m)]
                errors_deg.append(abs(angles.azimuth_deg[column.argmax()] - np.degrees(point.azimuth_rad)))
    assert len(errors_deg) > 30 and np.median(errors_deg) < 1
