"""The four-chip cascade in mmWave Studio's ``mmwave.json`` or log.

The chips share one ramp and one frame, so the master's are read as a single chip's. Only the TX differ: bit b of
device d's mask is TX 3 d + b of the board.
"""

import re
from collections import defaultdict
from dataclasses import replace

from mmw_jcr.config.boards.cascade import BOARD, DEVICES, RX_PER_DEVICE, TX_PER_DEVICE, at_own_frequency
from mmw_jcr.config.boards.catalogue import load_board
from mmw_jcr.config.formats.base import Config, ConfigFormat, ConfigText, from_setup
from mmw_jcr.config.formats.cfg_lines import Command
from mmw_jcr.config.formats.chip_setup import Setup, chirp_indices
from mmw_jcr.config.formats.studio import Node, read_mmwave_json
from mmw_jcr.config.formats.studio_log import read_studio_log
from mmw_jcr.errors import ConfigError

Masks = dict[int, list[int]]
"""For each chirp, the TX mask of each device."""

_MOST_CHIRP_CALLS = 100_000


def _is_json(file: ConfigText) -> bool:
    return file.bare.lstrip().startswith("{") and file.bare.count('"mmWaveDeviceId"') > 1


def _is_log(file: ConfigText) -> bool:
    at = file.text.rfind("API:select_capture_device,")
    return at >= 0 and file.text.startswith("API:select_capture_device,TDA2", at)


def _from_json(file: ConfigText) -> tuple[Setup, Masks]:
    root = Node.from_json(file.text, file.path)
    listed = root.each("mmWaveDevices")
    devices = {device.integer("mmWaveDeviceId"): device for device in listed}
    if len(listed) != len(DEVICES) or sorted(devices) != list(range(len(DEVICES))):
        raise ConfigError(
            f"{file.path} describes {len(listed)} chips, but the cascade needs the devices 0 to 3"
        )
    if devices[0]["rfConfig"]["waveformType"].value == "advancedFrameChirp":
        raise ConfigError(
            f"{file.path} steers the TX beam in advanced frames; only MIMO captures can be read"
        )
    setup = read_mmwave_json(replace(root, value={"mmWaveDevices": [devices[0].value]}))
    masks: Masks = defaultdict(lambda: [0] * len(DEVICES))
    for number, device in devices.items():
        for one in device["rfConfig"].each("rlChirps", "rlChirpCfg_t"):
            for chirp in one.chirps():
                masks[chirp][number] = one.integer("txEnable", high=2**TX_PER_DEVICE - 1)
        for one in device["rfConfig"].each("rlRfPhaseShiftCfgs", "rlRfPhaseShiftCfg_t"):
            if any(one.number(f"tx{tx}PhaseShift", 0) for tx in range(TX_PER_DEVICE)):
                raise ConfigError(
                    f"{one.where}: a cascade's TX phase shifts cannot be read; use TDM without them"
                )
    return setup, masks


def _from_log(file: ConfigText) -> tuple[Setup, Masks]:
    """The log does not name the device of a call, but gives each chirp for the devices 0 to 3 in turn."""
    setup, start = (
        read_studio_log(file.text, file.path, load_board(BOARD)),
        file.text.rfind("API:SensorStart"),
    )
    masks: Masks = defaultdict(list)
    count = 0
    for number, line in enumerate(file.text[: start if start > 0 else None].split("\n"), 1):
        if found := re.search(r"API:ChirpConfig,(.{0,1000})", line):
            call = Command(f"{file.path}, line {number}", "ChirpConfig", tuple(found[1].strip().split(",")))
            if len(call.words) < 8:
                raise ConfigError(f"{call.where}: ChirpConfig is cut short")
            for chirp in chirp_indices(call.where, call.integer(0), call.integer(1)):
                masks[chirp].append(call.integer(7, 0, 2**TX_PER_DEVICE - 1))
                count += 1
            if count > _MOST_CHIRP_CALLS:
                raise ConfigError(
                    f"{call.where}: over the limit of {_MOST_CHIRP_CALLS} chirps; shorten the log"
                )
    for chirp, listed in masks.items():
        if len(listed) % len(DEVICES):
            raise ConfigError(
                f"{file.path} sets chirp {chirp} {len(listed)} times, which is not once for each of four devices, "
                "so its TX cannot be told; give Studio's mmwave.json instead"
            )
    return setup, {chirp: listed[-len(DEVICES) :] for chirp, listed in masks.items()}


def _read(file: ConfigText) -> Config:
    setup, masks = _from_json(file) if _is_json(file) else _from_log(file)
    for chirp, entry in setup.entries.items():
        mask = sum(own << TX_PER_DEVICE * device for device, own in enumerate(masks.get(chirp, ())))
        setup.entries[chirp] = replace(entry, tx_mask=mask)
    for number, ramp in setup.ramps.items():
        backoff_db, shifter = (one[:TX_PER_DEVICE] * len(DEVICES) for one in (ramp.backoff_db, ramp.shifter))
        setup.ramps[number] = replace(ramp, backoff_db=backoff_db, shifter=shifter)
    # The capture board stores all four RX of every chip, whatever the channel configuration says.
    setup.rx_mask, setup.tx_mask = 2 ** (RX_PER_DEVICE * len(DEVICES)) - 1, None
    config = from_setup(setup, replace(file, board=file.board or load_board(BOARD)))
    return replace(config, profiles=tuple(map(at_own_frequency, config.profiles)))


STUDIO_CASCADE = ConfigFormat(
    "Studio cascade", lambda file: _is_json(file) or _is_log(file), _read, {"capture.txt": 80}
)
