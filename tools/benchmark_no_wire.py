"""Measure the link with no trigger wire: python tools/benchmark_no_wire.py rates | packets | cpu [options]

Every trial has a random start, crystals 100 ppm apart, a random phase on every chirp, and an echo at -6 dB whose
path is 0.5 to 50 m longer than the direct one.

rates    sends random bytes through both emulated kits' UART and UDP drivers.
packets  counts the packets that arrive in the simulator, which allows many more trials.
cpu      gives the listener's process time for one second of samples, from bytes to messages.
"""

import argparse
import math
import time

import numpy as np

from mmw_jcr import Body, Pipeline, Scene, SimulatedLink, load_profile
from mmw_jcr.emulator import FreeRunningPair
from mmw_jcr.link import BurstLink, no_wire_link
from mmw_jcr.pipeline import live_link
from mmw_jcr.sim import Clock, Wall
from mmw_jcr.studies.setups import at_snr

RANGE_M, ECHO_DB, PPM = 60.0, -6.0, 100.0


def scene_for(link: BurstLink, snr_db: float, rng: np.random.Generator) -> Scene:
    """Two kits that face each other beside a wall. The SNR is the direct path's, in one sample."""
    echo_m = RANGE_M + math.exp(rng.uniform(math.log(0.5), math.log(50)))
    aside_m = math.sqrt(echo_m**2 - RANGE_M**2) / 2
    loss_db = ECHO_DB + 20 * math.log10(echo_m / RANGE_M)
    wall = Wall(from_m=(aside_m, 0), to_m=(aside_m, RANGE_M), height_m=3, reflection_db=loss_db)
    ppm = PPM / 2 * rng.choice([-1, 1])
    sender = Body(position_m=(0, 0, 1), radar="active", rcs_m2=0, clock=Clock(ppm=ppm))
    listener = Body(
        position_m=(0, RANGE_M, 1), radar="passive", facing_deg=180, rcs_m2=0, clock=Clock(ppm=-ppm)
    )
    return at_snr(
        Scene(vehicles=(sender, listener), walls=(wall,)), link.listening_profile(), "passive", snr_db
    )


def rates(link: BurstLink, options: argparse.Namespace) -> None:
    """Print each trial's rate by the sender's own clock and by this computer's."""
    for seed in range(options.seed, options.seed + options.trials):
        rng = np.random.default_rng(seed)
        message, scene = rng.bytes(options.bytes), scene_for(link, options.snr, rng)
        with (
            FreeRunningPair(link.profile.board, link.firmware, scene, seed=seed, flush_s=0.3) as kits,
            live_link.sending_radar(link, kits.sender.connection) as sender,
            live_link.listening_radar(link, kits.listener.connection) as listener,
        ):
            done = live_link.exchange(link, sender, listener, message, lambda *_: None, kits.sender_time_s)
            starts = kits.sender.starts
        bits = 8 * len(message) * (done.received == message)
        print(
            f"seed {seed}: {bits / (done.kit_seconds or math.inf):.0f} bit/s by the kit's clock, "
            f"{bits / done.seconds:.0f} by this computer's; {done.heard.damaged_packets} of {done.heard.packets} "
            f"packets damaged; the sender started {starts} times",
            flush=True,
        )


def packets(link: BurstLink, options: argparse.Namespace) -> None:
    """Print how many of the packets that were sent arrived with the right bytes, each from a cold start."""
    codec, sent, arrived, corrupt = link.framing.codec, 0, 0, 0
    for seed in range(options.seed, options.seed + options.trials):
        rng = np.random.default_rng(seed)
        message, sender = rng.bytes(codec.payload_bytes * link.framing.packets_per_table - 4), link.sender()
        sender.send(message)
        scene = scene_for(link, options.snr, rng)
        radar = SimulatedLink(sender, scene, role="passive", seed=seed, frames=link.frames_for(message))
        heard = [result.link for result in map(Pipeline(radar.profile, "passive"), radar) if result.link]
        sent += link.framing.packets_per_table
        arrived += len({packet.place for one in heard for packet in one.packets if not packet.damaged})
        corrupt += sum(other != message for one in heard for other in one.messages)
    print(f"{options.snr:g} dB: {arrived} of {sent} packets arrived, and {corrupt} messages were corrupt")


def cpu(link: BurstLink, options: argparse.Namespace) -> None:
    """Print the process time of the whole passive pipeline, while the sender repeats a message."""
    rng, period_s = np.random.default_rng(options.seed), link.listening_profile().frame_period_s
    sender, scene = link.sender(repeat=rng.bytes(options.bytes)), scene_for(link, options.snr, rng)
    radar = SimulatedLink(sender, scene, role="passive", frames=round(2 / period_s))
    frames, shares = list(radar), []
    for _ in range(options.trials):
        listener, started_s = Pipeline(radar.profile, "passive"), time.process_time()
        for frame in frames:
            listener(frame)
        shares.append((time.process_time() - started_s) / (len(frames) * period_s))
    print(f"{np.median(shares):.2f} s of CPU for a second of samples (the median of {len(shares)} runs)")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    measures = {one.__name__: one for one in (rates, packets, cpu)}
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--config", default="awr1843-no-wire")
    parser.add_argument("--firmware")
    parser.add_argument("--mode", choices=("fast", "sensing"))
    parser.add_argument("--snr", type=float, default=10.0, help="of one sample, in dB")
    parser.add_argument("--bytes", type=int, default=500)
    parser.add_argument("--trials", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0, help="of the first trial; each trial has its own")
    options = parser.parse_args()
    link = BurstLink(no_wire_link(load_profile(options.config), options.firmware, options.mode).profile)
    measures[options.measure](link, options)


if __name__ == "__main__":
    main()
