"""The compiled tracker against its source, and both against input that no radar gives."""

import copy
import math
import pickle
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mmw_jcr import Detection, Settings, Tracker, TrackerSettings
from mmw_jcr.dsp.detection import Alias
from mmw_jcr.fast.compilation import TRACKER
from mmw_jcr.pipeline import open_results
from tests.tracking.bodies import car, echo, person, posts

OBJECTS = ["any", "people", "vehicles", "points"]

needs_compiled = pytest.mark.skipif(not TRACKER.load(), reason="the tracker is not compiled")


@pytest.fixture(
    params=[pytest.param("1", marks=needs_compiled, id="compiled"), pytest.param("0", id="source")]
)
def either(request, monkeypatch):
    monkeypatch.setenv("MMW_JCR_COMPILED", request.param)


def traffic(count):
    rng = np.random.default_rng(0)
    return [
        (posts(rng, t) + car(rng, 3, 15 + 2 * t, 0, 2) + person(rng, -4 + t, 30 - 12 * t, 1, -12), t)
        for t in np.arange(count) * 0.05
    ]


def figures(tracker, frames):
    """Everything that it reports, as one list of numbers."""
    found = []
    for detections, time_s in frames:
        result = tracker.step(detections, time_s)
        found += [value for track in result.tracks for value in astuple(track)]
        found += [*(result.ego_velocity_mps or [-1]), *(one.velocity_mps for one in result.detections)]
        found += [-1 if one.moving is None else one.moving for one in result.detections]
    return np.array(found, dtype=float)


def assert_both_agree(monkeypatch, frames, objects):
    compiled = Tracker(TrackerSettings(objects=objects))
    monkeypatch.setenv("MMW_JCR_COMPILED", "0")
    source = Tracker(TrackerSettings(objects=objects))
    assert type(compiled._engine) is not type(source._engine)
    assert np.allclose(figures(compiled, frames), figures(source, frames), rtol=0, atol=1e-9)
    assert source.update(*frames[-1])


@needs_compiled
@pytest.mark.parametrize("objects", OBJECTS)
def test_the_compiled_tracker_gives_what_its_source_gives(monkeypatch, objects):
    assert_both_agree(monkeypatch, traffic(20), objects)


@needs_compiled
def test_they_agree_on_real_people_too(monkeypatch, shared):
    with open_results(shared / "field-data" / "people" / "two", Settings(objects="people")) as results:
        frames = [(one.detections, one.time_s) for one in results][:150]
    assert_both_agree(monkeypatch, frames, "people")


@pytest.mark.parametrize("objects", ["any", "points"])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_of_a_tracker_goes_on_as_the_tracker_does(either, objects, duplicate):
    frames, tracker = traffic(16), Tracker(TrackerSettings(objects=objects))
    figures(tracker, frames[:12])
    twin = duplicate(tracker)
    assert np.array_equal(figures(twin, frames[12:]), figures(tracker, frames[12:]))


@pytest.mark.parametrize("objects", ["any", "points"])
def test_numpys_numbers_and_integers_are_numbers(either, objects):
    def last(real, whole):
        tracker = Tracker(TrackerSettings(scatter_m=real(0.0625), confirm_hits=whole(2), objects=objects))
        for frame in range(5):
            one = Detection(real(4 + frame), whole(1), real(0.25), whole(0), whole(20))
            tracks = tracker.step((one,), whole(frame), whole(1), np.array([True])).tracks
        return tracks

    assert last(np.float32, np.int64) == last(float, int) != []


WILD = st.sampled_from(
    [0.0, -1.0, 1e-300, 1e-9, math.pi / 2, math.pi, 1e8, 1e200, math.inf, -math.inf, math.nan]
)
FIELDS = [
    name for name, value in vars(echo(np.random.default_rng(0), 1, 1)).items() if isinstance(value, float)
]
DAMAGE = st.dictionaries(st.sampled_from(FIELDS), WILD, max_size=3) | st.fixed_dictionaries(
    {"aliases": st.tuples(st.builds(Alias, WILD, WILD, WILD, WILD, WILD))}
)


@settings(max_examples=40, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    objects=st.sampled_from(OBJECTS),
    scatter=st.sampled_from([0.0, 0.05, 1e200]),
    damage=st.lists(DAMAGE, min_size=1, max_size=3),
    steps_s=st.lists(st.sampled_from([0.1, 0.1, 0.0, 1e-12, -1.0, 1e5, 1e300]), min_size=2, max_size=8),
)
def test_wild_figures_and_wild_times_give_finite_tracks(either, objects, scatter, damage, steps_s):
    rng, time_s = np.random.default_rng(0), 0.0
    tracker = Tracker(TrackerSettings(scatter, scatter, scatter, 1, math.inf, objects))
    for step_s in steps_s:
        sound = person(rng, 1, 3, 0, 1, echoes=3) + posts(rng, 0)[::4]
        detections = sound + [replace(one, **changes) for one in sound[1::2] for changes in damage]
        result = tracker.step(detections, time_s := time_s + step_s)
        assert len(result.detections) == len(detections) == len(tracker.label(detections))
        assert np.isfinite([astuple(track) for track in result.tracks]).all()
