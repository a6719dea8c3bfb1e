"""The parts of the interference study that are measured on simulated ADC samples."""

import math
from dataclasses import replace

import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.arrays import Cube
from mmw_jcr.coexist import SlotPlan, analysis
from mmw_jcr.config import Mimo, Profile
from mmw_jcr.dsp import Detection, Detector
from mmw_jcr.dsp.interference import repair
from mmw_jcr.sim import Body, Narrowband, OtherRadar, Scene, SimulatedRadar
from mmw_jcr.sim.front_end import counts_per_root_mw
from mmw_jcr.studies.common import Row, rate_interval

LINK_M = 10.0
BURST_OVER_ECHO_DB = 60.0

_SILENCE_DBM_PER_HZ = -300.0
_HIDDEN_SNR = 100.0  # in its range-Doppler cell


def single_channel(profile: Profile) -> Profile:
    """The same chirps from one TX at full power to one RX, which is what the formulas describe."""
    mimo, rx = Mimo.tdm([0]), profile.rx[:1]
    return replace(
        profile, mimo=mimo, loops=profile.chirps, rx=rx, beacon_period=0, tx_backoff_db=(), link=None
    )


def _cube(profile: Profile, scene: Scene, seed: int = 0, index: int = 0) -> Cube:
    return unpack(SimulatedRadar(profile, scene, seed=seed).frame(index).data, profile)


def _facing(range_m: float, source: OtherRadar | Narrowband, speed: float = 0.0, rcs_m2: float = 0.0) -> Body:
    return Body.at(range_m, velocity_mps=speed, rcs_m2=rcs_m2, facing_deg=180.0, interferer=source)


def _row(quantity: str, setting: str, formula: float | None, simulated: float | None) -> Row:
    return {"quantity": quantity, "setting": setting, "formula": formula, "simulated": simulated}


def empty_cells(profile: Profile, width_hz: float, link_m: float, count: int, seed: int) -> Cube:
    """Range-Doppler cells at half range with no target, as amplitudes at the antenna in root mW."""
    link = Narrowband(frequency_ghz=profile.centre_frequency_hz / 1e9, bandwidth_mhz=width_hz / 1e6)
    scene = Scene(targets=(_facing(link_m, link),) if math.isfinite(link_m) else ())
    cubes = (_cube(profile, scene, seed, index) for index in range(math.ceil(count / profile.chirps)))
    cells = np.concatenate([np.fft.fft(np.fft.fft(cube[:, 0])[:, profile.range_bins // 2]) for cube in cubes])
    gain = counts_per_root_mw(profile) * profile.chirps * profile.samples / (1 if profile.is_complex else 2)
    return cells[:count] / gain


def power_ratios(profile: Profile) -> list[Row]:
    """(11), (15) and (25), from the peak power of each signal alone. The target is a car of 20 dBsm."""
    single, range_m, rcs_m2 = single_channel(profile), 0.6 * profile.max_range_m, 100.0
    echo_mw = analysis.one_way_mw(single, range_m) * analysis.radar_sir(range_m, rcs_m2, range_m)
    # Whatever the board, the strongest of them is to fill half of the ADC.
    strongest = math.sqrt(max(echo_mw, analysis.one_way_mw(single, range_m))) * counts_per_root_mw(single)
    power_dbm = min(
        profile.board.tx_power_dbm + 20 * math.log10(2 ** (profile.adc_bits - 2) / strongest), 100
    )

    def peak_db(body: Body) -> float:
        scene = Scene(targets=(body,), noise_dbm_per_hz=_SILENCE_DBM_PER_HZ, tx_power_dbm=power_dbm)
        return 20 * math.log10(max(float(np.abs(_cube(single, scene)).max()), 1e-9))

    carrier = Narrowband(frequency_ghz=(profile.centre_frequency_hz + 1234.5) / 1e9)
    echo, link = peak_db(Body.at(range_m, rcs_m2=rcs_m2)), peak_db(_facing(range_m, carrier))
    radar = peak_db(_facing(range_m, OtherRadar(delay_us=0.3 * analysis.max_delay_s(profile) * 1e6)))
    far_link = peak_db(_facing(2 * range_m, carrier))
    setting, sir_db = f"all at {range_m:.0f} m", 10 * math.log10(analysis.radar_sir(range_m, rcs_m2, range_m))
    return [
        _row("sir_radar_radar_db", setting, sir_db, echo - radar),
        _row("sir_radar_link_db", setting, sir_db, echo - link),
        _row(
            "sir_link_radar_db",
            "link twice as far",
            10 * math.log10(analysis.link_sir(2, 1)),
            far_link - radar,
        ),
    ]


def _near(found: list[Detection], profile: Profile, range_m: float, velocity_mps: float) -> Detection | None:
    close = (
        one
        for one in found
        if abs(one.range_m - range_m) < 2 * profile.range_resolution_m
        and abs(one.velocity_mps - velocity_mps) < 2 * profile.velocity_resolution_mps
    )
    return max(close, key=lambda one: one.snr_db, default=None)


def ghost(profile: Profile, seed: int) -> list[Row]:
    """A facing radar at 100 m and 30 m/s, or as near to that as the profile measures, in two slots."""
    single, plan = single_channel(profile), SlotPlan.of(profile)
    range_m, speed = min(100.0, 0.7 * profile.max_range_m), -min(30.0, 0.7 * single.max_velocity_mps)
    car = _facing(range_m - speed * single.mid_frame_s, OtherRadar(), speed)
    setting, rows = f"facing at {range_m:.4g} m, {speed:.4g} m/s", []
    for slot in range(min(plan.count, 2)):
        moved = replace(single, trigger_delay_s=plan.offset_s(slot))
        found, _ = Detector(single).sense(_cube(moved, Scene(vehicles=(car,)), seed))
        if slot == 0:
            seen = max(found, key=lambda one: one.snr_db, default=None)
            rows.append(_row("ghost_range_m", setting, range_m / 2, seen.range_m if seen else None))
            rows.append(_row("ghost_velocity_mps", setting, speed / 2, seen.velocity_mps if seen else None))
        rows.append(_row("ghosts", ("same slot", "next slot")[slot], 1 - slot, len(found)))
    return rows


def hidden_target(profile: Profile, frames: int, seed: int) -> list[Row]:
    """A weak target, a strong one, and a radar of another slope whose bursts are 60 dB above the weak echo."""
    single, range_m = single_channel(profile), 0.6 * profile.max_range_m
    rcs_m2, speed = _HIDDEN_SNR / analysis.cell_sinr(single, range_m, 1.0), 0.3 * single.max_velocity_mps
    sir_db = 10 * math.log10(analysis.radar_sir(range_m, rcs_m2, LINK_M))
    other = OtherRadar(
        power_dbm=profile.board.tx_power_dbm + sir_db + BURST_OVER_ECHO_DB,
        start_ghz=(profile.centre_frequency_hz + 0.35 * profile.slope_hz_per_s * profile.ramp_end_s) / 1e9,
        slope_mhz_per_us=-0.7 * profile.slope_hz_per_s / 1e12,
        idle_us=0.0,
        ramp_end_us=profile.ramp_end_s * 0.937e6,
        chirps=1,
        period_ms=profile.ramp_end_s * 0.937e3,
    )
    weak = Body.at(range_m - speed * single.mid_frame_s, velocity_mps=speed, rcs_m2=rcs_m2)
    targets = weak, Body.at(range_m / 2, velocity_mps=-speed, rcs_m2=rcs_m2 * 1e4 / 16)  # 40 dB stronger
    scenes = Scene(targets=targets), Scene(targets=targets, vehicles=(_facing(LINK_M, other),))
    detector, seen, floors = Detector(single), np.zeros(3, dtype=int), np.zeros(3)
    for trial in range(frames):
        clean, hit = (_cube(single, scene, seed * 1000 + trial) for scene in scenes)
        for column, cube in enumerate((clean, hit, repair(hit))):
            found, view = detector.sense(cube)
            seen[column] += _near(found, single, range_m, speed) is not None
            floors[column] += 10 * math.log10(np.median(view.power)) / frames
    names, rows = ("clean", "bursts", "repaired"), []
    for name, count in zip(names, seen.tolist(), strict=True):
        low, high = rate_interval(count, frames)
        rows.append(
            _row("weak_target_found", name, None, count / frames)
            | {"low": low, "high": high, "trials": frames}
        )
    return rows + [_row("floor_rise_db", names[n], None, float(floors[n] - floors[0])) for n in (1, 2)]
