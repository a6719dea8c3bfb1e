"""The demo: on the paper's road, one car sends a message while it tracks the others, and another reads it."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mmw_jcr.config import Role, load_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import LinkPlan, Transmitter
from mmw_jcr.pipeline import Pipeline, Result, Settings, SimulatedLink
from mmw_jcr.sim import Truth

MESSAGE = "Hello from the car behind. These words rode on radar chirps that never stopped tracking you."

_FIRST_FRAME = 192  # a beacon, and the third car has just come into view
_MAX_CYCLES = 16
_SAME_CAR_M = 2.0


@dataclass
class Demo:
    """Everything that happened, for scoring and drawing."""

    sent: bytes
    plan: LinkPlan
    received: bytes | None = None
    symbols: int = 0
    symbol_errors: int = 0
    results: dict[Role, list[Result]] = field(default_factory=lambda: {"active": [], "passive": []})
    truths: dict[Role, list[list[Truth]]] = field(default_factory=lambda: {"active": [], "passive": []})

    def tracks(self, role: Role) -> list[dict[str, Any]]:
        """That role's last tracks, each beside the car that it follows."""
        rows = []
        for track in self.results[role][-1].tracks:
            distance_m, car = min(
                (
                    (math.hypot(track.x_m - car.x_m, track.y_m - car.y_m), car)
                    for car in self.truths[role][-1]
                ),
                key=lambda pair: pair[0],
            )
            truth = {
                "name": car.name,
                **{key: round(getattr(car, key), 4) + 0.0 for key in ("x_m", "y_m", "vx_mps", "vy_mps")},
            }
            rows.append({**track.to_json(), "truth": truth if distance_m < _SAME_CAR_M else None})
        return rows


def run_demo(message: bytes, seed: int, report: Callable[[int, int | None], None]) -> Demo:
    plan = LinkPlan(load_profile("paper"))
    transmitter, demo = Transmitter(plan), Demo(message, plan)
    cycles = transmitter.send(message)
    if cycles > _MAX_CYCLES:
        limit = _MAX_CYCLES * transmitter.framing.codec.payload_bytes
        raise ConfigError(
            f"the demo sends at most {limit} bytes, not {len(message)}; for more, use simulate --text"
        )
    frames = cycles * plan.profile.beacon_period
    roles: tuple[Role, ...] = ("active", "passive")
    radars = {role: SimulatedLink(transmitter, role=role, seed=seed) for role in roles}
    pipelines = {role: Pipeline(plan.profile, role, Settings(keep_arrays=True)) for role in roles}

    def step(role: Role, index: int) -> None:
        result = pipelines[role](radars[role].frame(index))
        last = index == _FIRST_FRAME + frames - 1
        demo.results[role].append(replace(result, cube=None, map=result.map if last else None))
        demo.truths[role].append(radars[role].truth(index))

    with ThreadPoolExecutor(len(roles)) as pool:  # numpy lets go of the interpreter, so two cores help
        for done, index in enumerate(range(_FIRST_FRAME, _FIRST_FRAME + frames), start=1):
            list(pool.map(step, roles, (index, index)))
            sent, heard = transmitter.symbol(index), demo.results["passive"][-1]
            demo.symbols += sent is not None
            demo.symbol_errors += heard.symbol != sent
            if heard.link and heard.link.messages:
                demo.received = heard.link.messages[0]
            report(done, frames)
    return demo


def draw_demo(demo: Demo, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 8), layout="constrained")
    (spectrum, road), (plane, points) = figure.subplots(2, 2)
    profile, view = demo.plan.profile, demo.results["active"][-1]
    assert view.map is not None
    shown = min(
        int(1.5 * max((one.range_m for one in view.detections), default=20) / profile.range_resolution_m),
        profile.range_bins,
    )
    power_db = 10 * np.log10(np.fft.fftshift(view.map.unfolded(), axes=0)[:, :shown])
    speed, half = profile.max_velocity_mps, profile.velocity_resolution_mps / 2
    extent = (
        -profile.range_resolution_m / 2,
        (shown - 0.5) * profile.range_resolution_m,
        -speed - half,
        speed - half,
    )
    image = spectrum.imshow(
        power_db - np.median(power_db), origin="lower", extent=extent, aspect="auto", vmin=0
    )
    figure.colorbar(image, label="dB over noise")
    found = [(one.range_m, one.velocity_mps) for one in view.detections]
    spectrum.plot(*np.reshape(found, (-1, 2)).T, "o", ms=12, mfc="none", mec="red", label="detected")
    spectrum.set(
        title="Active car: each target shows once for each TX", xlabel="Range (m)", ylabel="Speed (m/s)"
    )
    spectrum.legend(loc="lower right")

    trails: dict[int, list[tuple[float, float]]] = {}
    for result in demo.results["active"]:
        for track in result.tracks:
            trails.setdefault(track.id, []).append((track.x_m, track.y_m))
    for number, trail in trails.items():
        road.plot(*np.transpose(trail), lw=6, alpha=0.6, label=f"track {number}")
    for course in zip(*demo.truths["active"], strict=True):
        road.plot([car.x_m for car in course], [car.y_m for car in course], "k", lw=1)
        road.annotate(course[-1].name, (course[-1].x_m, course[-1].y_m), (6, 0), textcoords="offset points")
    road.plot(0, 0, "k^", ms=10, label="active car")
    road.set(title="Active car: tracks, with the truth in black", xlabel="x (m)", ylabel="y (m)")
    road.set_aspect("equal", adjustable="datalim")
    road.legend(loc="lower right")

    links = [result.link for result in demo.results["passive"] if result.link and result.link.symbol]
    plane.plot(*np.reshape([link.observed for link in links], (-1, 2)).T, ".", label="observed")
    plane.plot(*np.reshape([link.predicted for link in links], (-1, 2)).T, "rx", label="predicted")
    plane.set(
        title="Passive car: the peak's shift is the data", xlabel="Delay (bins)", ylabel="Doppler (bins)"
    )
    plane.legend(loc="upper right")
    soft = np.array([value for link in links for value in link.soft])
    points.plot(
        demo.plan.points.real,
        demo.plan.points.imag,
        "o",
        ms=14,
        mfc="none",
        mec="grey",
        label="constellation",
    )
    points.plot(soft.real, soft.imag, ".", label="received")
    points.set(
        title="Passive car: QAM against TX0",
        xlabel="I",
        ylabel="Q",
        xlim=(-1.2, 1.2),
        ylim=(-1.2, 1.2),
        aspect="equal",
    )
    points.legend(loc="center")
    figure.suptitle(f"{demo.symbols} symbols of {demo.plan.bits()} bits sent, {demo.symbol_errors} wrong")
    figure.savefig(path, dpi=100)
