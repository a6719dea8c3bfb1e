"""The one way to open stored frames, whatever wrote them."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from mmw_jcr.adc import Frame, StoredRadar
from mmw_jcr.adc.wire import POINT_CLOUD_MAGIC
from mmw_jcr.config import Board, Config, Layout, Profile, load_config
from mmw_jcr.config.documents import validate
from mmw_jcr.config.formats.studio import read_card_layout
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.recording import folder
from mmw_jcr.recording.reader import Recording
from mmw_jcr.recording.readers import npy
from mmw_jcr.recording.readers.capture import Capture
from mmw_jcr.recording.readers.layout_detection import with_layout
from mmw_jcr.recording.readers.sidecars import find_capture, find_card_layout, find_config

log = logging.getLogger(__name__)

_FOREIGN = {
    b"PK\x03\x04": "a zip or .npz archive; unpack it",
    b"\x1f\x8b\x08\x00": "compressed with gzip; unpack it",
    b"\x1f\x8b\x08\x08": "compressed with gzip; unpack it",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"MATLAB": "a MATLAB file; give the capture that it was made from, or a .npy",
    b"\x89HDF": "an HDF5 file; give the capture that it was made from, or a .npy",
    b"\x89PNG": "a picture",
    b"MSTR": "a firmware image",
    b"#ROSBAG": "a ROS bag; save its samples as .bin or .npy",
    b"version https://git-lfs": "a Git LFS pointer; fetch the data with git lfs pull",
}


def open_source(
    path: str | Path,
    config: str | Path | Config | Profile | None = None,
    *,
    board: str | Board | None = None,
    lanes: int | None = None,
    iq_order: Literal["iq", "qi"] | None = None,
    reordered: bool | None = None,
    interleaved: bool | None = None,
    chirps_per_block: int | None = None,
    junk_lanes: bool | None = None,
    card_config: str | Path | None = None,
    data_port: int | None = None,
) -> StoredRadar:
    """Open a recording, a ``.bin`` (any one of its parts), a pcap or a ``.npy``. Use it in a ``with`` block.

    Without ``config`` it is looked for beside the capture. Layout options left at None are inferred from
    the configuration and the spectrum, and the choice is logged. ``card_config`` is the JSON of TI's
    DCA1000 tool, and ``data_port`` picks one card's packets from a pcap.
    """
    if iq_order not in (None, "iq", "qi"):
        raise ConfigError(f"the I/Q order is iq or qi, not {iq_order!r}")
    options = {
        "lanes": lanes,
        "q_first": iq_order and iq_order == "qi",
        "reordered": reordered,
        "interleaved": interleaved,
        "chirps_per_block": chirps_per_block,
        "junk_lanes": junk_lanes,
    }
    given = {key: value for key, value in options.items() if value is not None}
    validate(Layout, given, "the layout")
    if isinstance(config, Profile):
        if board:
            raise ConfigError("a Profile has its board; give board= to load_profile instead")
        config = Config(Path(config.name), (config,))
    path = Path(path)
    if path.is_dir() or path.name in (folder.SAMPLES, folder.HEADER):
        home = path if path.is_dir() else path.parent
        if not (home / folder.HEADER).is_file():
            path = find_capture(home) if path.is_dir() else path
        elif card_config:
            raise ConfigError(f"{home} is a recording, which knows its layout; leave --card-config out")
        elif config is None and board is None and not given:
            return Recording(home)
        else:
            return _reinterpreted(home, config, board, given)
    head = _head(path)
    if not isinstance(config, Config):
        config = find_config(path, board) if config is None else load_config(config, board)
    config, skip = _streamed(config), 0
    if head.startswith(npy.MAGIC):
        header = npy.Header(path)
        if not header.is_words or npy.cube_profile(path, header, config):
            if given.keys() - {"q_first"} or card_config:
                log.warning("%s holds cubes, so of the layout options only --iq-order applies", path.name)
            return npy.CubeFile(path, header, config, q_first=iq_order == "qi")
        skip = header.offset
    return Capture(path, _with_card(config, path, card_config), given, data_port, skip)


class _Relabelled(StoredRadar):
    """A recording's frames under other profiles."""

    def __init__(self, recording: Recording, profiles: tuple[Profile, ...]) -> None:
        self._recording, self._profiles = recording, profiles
        self.profile, self.role = profiles[0], recording.role

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return self._profiles

    @property
    def frame_count(self) -> int:
        return self._recording.frame_count

    def read(self, position: int) -> Frame:
        return self._recording.read(position)

    def close(self) -> None:
        self._recording.close()


def _reinterpreted(
    home: Path, config: str | Path | Config | None, board: str | Board | None, given: dict[str, Any]
) -> StoredRadar:
    """A recording with other settings than its own. Its frames must keep their size."""
    recording = Recording(home)
    if not isinstance(config, Config):
        config = load_config(config or home / folder.HEADER, board)
    profiles = tuple(
        with_layout(
            replace(one, layout=own.layout), **(one.layout.model_dump(include=set(config.stated)) | given)
        )
        for one, own in zip(config.profiles, recording.profiles, strict=False)
    )
    sizes = [[profile.frame_bytes for profile in each] for each in (profiles, recording.profiles)]
    if sizes[0] != sizes[1] or len(config.profiles) != len(profiles):
        raise DataError(
            f"{home} was recorded with frames of {sum(sizes[1])} bytes, but these settings give "
            f"{sum(one.frame_bytes for one in (*profiles, *config.profiles[len(profiles) :]))}; a recording "
            "needs no --config or layout options"
        )
    if profiles != recording.profiles:
        log.warning("the settings given differ from those recorded in %s, and are used in their place", home)
    return _Relabelled(recording, profiles)


def _head(path: Path) -> bytes:
    """The first bytes of a file that can be a capture."""
    if not path.is_file():
        raise DataError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    with path.open("rb") as file:
        head = file.read(2**16)
    if not head:
        raise DataError(f"{path} is empty; the radar sent nothing, which usually means that LVDS was off")
    kind = next((kind for magic, kind in _FOREIGN.items() if head.startswith(magic)), None)
    if POINT_CLOUD_MAGIC in head:
        kind = "the demo's point cloud, which has detections but no samples; `mmw-jcr process` reads it"
    elif (
        not kind
        and len(head) >= 16
        and all(byte >= 32 or byte in b"\t\r\n" for byte in head)
        and b"\n" in head
    ):
        kind = "text; a configuration goes after --config"
    if kind:
        raise DataError(f"{path} is not a capture but {kind}")
    return head


def _streamed(config: Config) -> Config:
    """Only the sub-frames that reach a capture. Each lasts until the next of them."""
    if not config.unstreamed:
        return config
    count, periods_s = len(config.profiles), [profile.frame_period_s for profile in config.profiles] * 2
    kept = [place for place in range(count) if place not in config.unstreamed]
    log.info("%s streams only sub-frames %s, which are numbered from 0 here", config.path.name, kept)
    spans = zip(kept, [*kept[1:], kept[0] + count], strict=True)
    profiles = (replace(config.profiles[at], frame_period_s=sum(periods_s[at:end])) for at, end in spans)
    return replace(config, profiles=tuple(profiles), unstreamed=frozenset())


def _with_card(config: Config, capture: Path, card_config: str | Path | None) -> Config:
    """Add what the DCA1000 tool's JSON says. One that merely lies beside the capture is only a first guess."""
    if card_config:
        card = read_card_layout(Path(card_config))
    else:
        card = {key: value for key, value in find_card_layout(capture).items() if key not in config.stated}
    profiles = tuple(with_layout(profile, **card) for profile in config.profiles)
    return replace(config, profiles=profiles, stated=config.stated | (card.keys() if card_config else set()))
