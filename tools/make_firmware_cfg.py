"""Regenerate firmware_cfg/ from profiles/: ``python tools/make_firmware_cfg.py``."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mmw_jcr.config import Mimo, Profile, load_profile
from mmw_jcr.device import compile_profile
from mmw_jcr.device.dca1000.packets import choose_delay_us
from mmw_jcr.device.firmware.table import firmwares_for
from mmw_jcr.device.plan import on_the_wire
from mmw_jcr.errors import ConfigError

FOLDER = Path(__file__).resolve().parents[1] / "firmware_cfg"

SOURCES = {
    "awr1642boost": ["awr1642-bpm"],
    "awr1843boost": ["awr1843-tdm", "awr1843-ddm"],
    "awr1843aop": ["awr1843-tdm", "awr1843-ddm"],
    "iwr6843isk": ["iwr6843-tdm"],
    "iwr6843aop": ["iwr6843-tdm"],
    "iwr6843ods": ["iwr6843-tdm"],
    "awr2944evm": ["awr2944-ddm"],
    "awr2944pevm": ["awr2944-ddm"],
    "iwr1443boost": ["awr1843-tdm"],
    "iwrl6432boost": ["iwrl6432-bpm"],
    "iwrl1432boost": ["iwrl1432-bpm"],
    "awrl6844evm": ["awrl6844-tdm"],
}


def profiles_for(board: str) -> list[Profile]:
    """The shipped profiles, and their chirp with the TX in turn for a board that has no TDM profile."""
    profiles = [load_profile(name, board) for name in SOURCES[board]]
    first = profiles[0]
    if first.mimo.scheme != "tdm":
        profiles.append(
            replace(first, name=f"{first.name} with the TX in turn", mimo=Mimo.tdm(first.mimo.tx))
        )
    return [on_the_wire(profile, own_lines=False) for profile in profiles]


def fitted(profile: Profile, firmware: str) -> tuple[Profile, list[str]] | None:
    """The profile and its lines, with half the loops if the firmware cannot process all. None if neither runs."""
    halved = replace(profile, name=f"{profile.name} with half the loops", loops=profile.loops // 2)
    for candidate in (profile, halved):
        with suppress(ConfigError):
            return candidate, compile_profile(candidate, firmware)
    return None


def card_settings(profile: Profile) -> dict[str, object]:
    """For TI's DCA1000EVM_CLI_Control. Reordering is off, so that its file is in wire order."""
    addresses = {"DCA1000IPAddress": "192.168.33.180", "DCA1000ConfigPort": 4096, "DCA1000DataPort": 4098}
    stored = {"systemIPAddress": "192.168.33.30", "DCA1000MACAddress": "12.34.56.78.90.12"}
    ports = [{"portIdx": port, "dataType": "complex" if profile.is_complex else "real"} for port in range(5)]
    return {
        "DCA1000Config": {
            "dataLoggingMode": "raw",
            "dataTransferMode": "LVDSCapture",
            "dataCaptureMode": "ethernetStream",
            "lvdsMode": 1 if profile.layout.lanes == 4 else 2,
            "dataFormatMode": 1 if profile.layout.rdif else 3,
            "packetDelay_us": choose_delay_us(profile.data_rate_bytes_per_s),
            "ethernetConfig": addresses,
            "ethernetConfigUpdate": stored | addresses,
            "captureConfig": {
                "fileBasePath": ".",
                "filePrefix": "adc_data",
                "maxRecFileSize_MB": 1024,
                "sequenceNumberEnable": 0,
                "captureStopMode": "infinite",
                "bytesToCapture": 100 * profile.frame_bytes,
                "durationToCapture_ms": 5000,
                "framesToCapture": 100,
            },
            "dataFormatConfig": {
                "MSBToggle": 0,
                "laneFmtMap": 0,
                "reorderEnable": 0,
                "dataPortConfig": ports,
            },
        }
    }


def generate() -> dict[str, str]:
    """The text of each file, by its path within the folder."""
    files = {}
    for board in SOURCES:
        profiles = profiles_for(board)
        fastest = max(profiles, key=lambda profile: profile.data_rate_bytes_per_s)
        files[f"{board}/dca1000.json"] = json.dumps(card_settings(fastest), indent=2) + "\n"
        for profile in profiles:
            for firmware in firmwares_for(profile.board):
                if not (found := fitted(profile, firmware)):
                    continue
                sent, lines = found
                heading = [
                    f"% Board: {board}",
                    f"% {sent.name}, for {firmware.label}. Generated; do not edit.",
                ]
                files[f"{board}/{profile.mimo.scheme}-on-{firmware}.cfg"] = "\n".join([*heading, *lines, ""])
    return files


if __name__ == "__main__":
    for stale in FOLDER.glob("*/*"):
        stale.unlink()
    for name, text in generate().items():
        (FOLDER / name).parent.mkdir(exist_ok=True)
        (FOLDER / name).write_text(text, newline="\n")
