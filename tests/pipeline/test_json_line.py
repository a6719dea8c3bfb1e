import json
import math
from dataclasses import fields, replace

import numpy as np
import pytest

from mmw_jcr import Detection, Pipeline, load_profile
from mmw_jcr.pipeline.result import json_line
from mmw_jcr.sim import SimulatedRadar


@pytest.fixture(scope="module")
def result():
    radar = SimulatedRadar(load_profile("awr1843-tdm"), frames=6)
    return list(map(Pipeline(radar.profile), radar))[-1]


def test_a_line_is_what_json_dumps_writes(result):
    assert result.detections
    assert result.tracks
    for text in ('a,\n"b": \\n', "Gr\u00fc\u00dfe \ufffd \U0001f4e1"):
        document = {**result.to_json(), "text": text, "nested": [[], {}, (1, [2.5])]}
        assert json_line(document) == json.dumps(document)


def test_a_line_takes_numpy_and_nan():
    document = {"a": math.nan, "b": np.float32("inf"), "c": np.arange(2), "d": np.True_, "e": np.float64(0.5)}
    assert json_line(document) == '{"a": null, "b": null, "c": [0, 1], "d": true, "e": 0.5}'


def test_a_found_detection_has_every_field(result):
    for one in result.detections:
        assert list(vars(one)) == [field.name for field in fields(Detection)]
        assert replace(one) == one


def test_a_detection_is_rounded_to_its_digits():
    for figures in np.random.default_rng(0).normal(0, 20, (200, 5)).tolist():
        one = Detection(*figures)
        line = one.to_json()
        for name in ("range_m", "velocity_mps", "x_m", "y_m", "z_m"):
            assert line[name] == round(getattr(one, name), 4)
        assert line["azimuth_deg"] == round(math.degrees(one.azimuth_rad), 3)
    line = Detection(math.nan, 1e308, None, None, math.inf).to_json()
    assert math.isnan(line["range_m"])
    assert (line["velocity_mps"], line["snr_db"]) == (1e308, math.inf)
