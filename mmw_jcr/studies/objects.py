"""How well bodies are tracked: in a made room and on a made road, in the paper's scene, and in real recordings."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from mmw_jcr.config import load_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.pipeline import Settings, open_results, process, simulate_link
from mmw_jcr.sim import SimulatedRadar, load_scene
from mmw_jcr.studies.clear_mot import ClearMot
from mmw_jcr.studies.common import Row, StudyResult
from mmw_jcr.studies.peer_tracker import PeerTracker, peer_is_installed
from mmw_jcr.studies.workers import Workers
from mmw_jcr.tracking import Track
from mmw_jcr.tracking.settings import Objects

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCENES: dict[str, tuple[str, Objects, int, float, str]] = {
    "room": ("awr1843-room", "people", 150, 0.6, "sparse people"),
    "road": ("awr1843-road", "vehicles", 160, 3.0, "vehicles"),
    "paper-cars": ("paper", "vehicles", 540, 3.0, "vehicles"),
}
"""For each scene: its profile, what is tracked, the frames of a trial, the gate in m, and the peer's setting."""

OURS, PEER = "mmw-jcr", "OpenRadar"

_MESSAGE = b"One track a car, and the message still arrives."
_RECORDING_GATE_M = 0.75
_RECORDING_HALF_WIDTH_M = 1.5
_RECORDING_DEPTH_M = 3.0

Trial = dict[str, dict[str, Any]]
"""For each tracker, and for "truth": its figures, and under "paths" the id, x and y of all that it reported."""


def study_objects(
    workers: Workers, *, scenes: list[str], recordings: list[Path], trials: int, frames: int | None, seed: int
) -> StudyResult:
    """CLEAR MOT figures of our tracker and, if it is installed, of OpenRadar's on the same detections.

    Args:
        workers: Where the trials run.
        scenes: Keys of ``SCENES``. The paper's scene is long and has nothing random but noise, so it runs once.
        recordings: Dumps of TI's people-tracking firmware, which are scored against the board's own tracks.
        trials: Seeds for each scene.
        frames: Of each trial; the scene's own number if None.
        seed: The first seed.
    """
    if unknown := sorted(set(scenes) - set(SCENES)):
        raise ConfigError(f"there is no scene {unknown[0]!r} in this study; use {', '.join(SCENES)}")
    peer = peer_is_installed()
    jobs = [
        {"scene": scene, "seed": seed + trial, "frames": frames or SCENES[scene][2], "peer": peer}
        for scene in scenes
        for trial in range(1 if scene == "paper-cars" else trials)
    ]
    found: dict[str, list[Trial]] = defaultdict(list)
    for job, trial in zip(jobs, workers.map(track_scene, jobs), strict=True):
        found[str(job["scene"])].append(trial)
    real = [{"path": str(path.absolute()), "peer": peer} for path in recordings]
    for path, trial in zip(recordings, workers.map(track_recording, real), strict=True):
        found[f"{path.absolute().parent.name}/{path.name}"].append(trial)
    rows = [_row(name, tracker, runs) for name, runs in found.items() for tracker in (OURS, PEER)[: 1 + peer]]
    return StudyResult(
        rows, lambda figure: _draw(figure, found), (3.4 * max(len(found), 2), 3.8 * (1 + peer))
    )


def track_scene(scene: str, seed: int, frames: int, peer: bool) -> Trial:
    """One seed of a made scene. A body counts while its centre is in view and in range."""
    name, objects, _, gate_m, peer_setting = SCENES[scene]
    profile, world = load_profile(name), load_scene(scene)
    radar = (
        simulate_link(profile, _MESSAGE, world, seed=seed, frames=frames)
        if profile.link
        else SimulatedRadar(profile, world, seed=seed, frames=frames)
    )
    rival = PeerTracker(peer_setting, profile.frame_period_s) if peer else None
    score, ego_errors = _Score(gate_m), []
    for result in process(radar, Settings(objects=objects)):
        bodies = enumerate(radar.truth(result.frame))
        truths = [
            Track(n, one.x_m, one.y_m, one.vx_mps, one.vy_mps)
            for n, one in bodies
            if one.visible and one.in_range
        ]
        ego_mps = radar.ego_velocity_mps(result.frame)
        score.add(truths, result.tracks, rival.update(result.detections, ego_mps) if rival else [])
        if result.ego_velocity_mps:
            ego_errors.append(math.dist(result.ego_velocity_mps, ego_mps))
    trial = score.trial()
    if ego_errors:
        trial[OURS]["ego_rms_mps"] = math.sqrt(fmean(error**2 for error in ego_errors))
    if profile.link:
        heard = process(simulate_link(profile, _MESSAGE, world, role="passive", seed=seed, frames=frames))
        trial[OURS]["messages"] = sum(one.link.messages.count(_MESSAGE) for one in heard if one.link)
    return trial


def track_recording(path: str, peer: bool) -> Trial:
    """One dump, from its points alone. The board's tracks are a peer's output, not truth: they include mirror
    images far away, so only tracks within 1.5 m of boresight and 3 m ahead count.
    """
    score, rival = _Score(_RECORDING_GATE_M), None
    with open_results(path, Settings(objects="people")) as results:
        for result, following in itertools.pairwise(results):
            rival = rival or (PeerTracker("dense people", following.time_s - result.time_s) if peer else None)
            theirs = _near(rival.update(result.detections)) if rival else []
            score.add(_near(result.board_tracks), _near(result.tracks), theirs)
    if not score.paths["truth"]:
        raise ConfigError(
            f"{path} has no tracks of the board's own to score against; give a people-tracking dump"
        )
    return score.trial()


def _near(tracks: Iterable[Track]) -> list[Track]:
    return [
        one for one in tracks if abs(one.x_m) < _RECORDING_HALF_WIDTH_M and 0 < one.y_m < _RECORDING_DEPTH_M
    ]


class _Score:
    """The counts of both trackers over one trial, and the paths to draw."""

    def __init__(self, gate_m: float) -> None:
        self._counts = {OURS: ClearMot(gate_m), PEER: ClearMot(gate_m)}
        self.paths: dict[str, list[tuple[int, float, float]]] = {"truth": [], OURS: [], PEER: []}

    def add(self, truths: Sequence[Track], ours: Sequence[Track], theirs: Sequence[Track]) -> None:
        for name, tracks in (("truth", truths), (OURS, ours), (PEER, theirs)):
            self.paths[name] += [(one.id, round(one.x_m, 2), round(one.y_m, 2)) for one in tracks]
            if name in self._counts:
                self._counts[name].add(truths, tracks)

    def trial(self) -> Trial:
        trial: Trial = {name: {"paths": paths} for name, paths in self.paths.items()}
        for name, counts in self._counts.items():
            trial[name] |= counts.figures() | {"ids": len({number for number, *_ in self.paths[name]})}
        return trial


def _row(scene: str, tracker: str, trials: list[Trial]) -> Row:
    def values(key: str) -> list[float]:
        return [trial[tracker][key] for trial in trials if trial[tracker].get(key) is not None]

    row: Row = {"scene": scene, "tracker": tracker, "trials": len(trials)}
    row["mota"] = fmean(values("mota")) if values("mota") else None
    row["worst_mota"] = min(values("mota"), default=None)
    for key in ("position_rms_m", "velocity_rms_mps", "ego_rms_mps"):
        row[key] = math.sqrt(fmean(value**2 for value in values(key))) if values(key) else None
    row["ids"] = fmean(values("ids"))
    row["messages"] = sum(values("messages")) if values("messages") else None
    return row


def _draw(figure: "Figure", found: dict[str, list[Trial]]) -> None:
    trackers = (OURS, PEER)[: 1 + peer_is_installed()]
    panels = figure.subplots(len(trackers), len(found), squeeze=False, sharex="col", sharey="col")
    for (scene, (first, *_)), column in zip(found.items(), panels.T, strict=True):
        for tracker, axes in zip(trackers, column, strict=True):
            if first["truth"]["paths"]:
                axes.plot(*list(zip(*first["truth"]["paths"], strict=True))[1:], ".", c="0.8", ms=7)
            if first[tracker]["paths"]:
                number, x, y = zip(*first[tracker]["paths"], strict=True)
                axes.scatter(x, y, c=[n % 10 for n in number], cmap="tab10", vmin=0, vmax=9, s=3, zorder=3)
            axes.set(title=f"{scene}: {tracker}", xlabel="x (m)", ylabel="y (m)")
    figure.suptitle("The first trial from above: one colour for each track, over the reference in grey")
