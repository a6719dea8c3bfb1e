"""The one way to open stored frames, whichever program wrote them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from mmw_jcr.adc import StoredRadar
from mmw_jcr.config import Board, Config, Layout, Profile, load_board
from mmw_jcr.config.arguments import instance, path_of, refusal, whole
from mmw_jcr.config.documents import validate
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.recording.readers.base import Request, SampleFormat
from mmw_jcr.recording.readers.cubes.axes import parse_axes
from mmw_jcr.recording.readers.foreign import foreign_kind
from mmw_jcr.recording.readers.sidecars import find_capture
from mmw_jcr.recording.readers.table import SAMPLE_FORMATS


def open_source(
    path: str | Path,
    config: str | Path | Config | Profile | None = None,
    *,
    board: str | Path | Board | None = None,
    lanes: int | None = None,
    iq_order: Literal["iq", "qi"] | None = None,
    reordered: bool | None = None,
    interleaved: bool | None = None,
    chirps_per_block: int | None = None,
    junk_lanes: bool | None = None,
    card_config: str | Path | None = None,
    data_port: int | None = None,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
) -> StoredRadar:
    """Open stored ADC samples as a source of frames. Use it in a ``with`` block.

    Layout arguments that are left at None are inferred from the configuration and the spectrum, and the
    choice is logged. Each sub-frame is a frame of its own, and those that ``lvdsStreamCfg`` leaves off are taken
    to be absent. If the card's counters restart in a file, its runs follow one another, with a warning.

    An array that is far from ADC counts is multiplied by a power of two, and unsigned samples get their sign back.
    ``unpack`` gives its values in single precision, but the bytes of ``Frame.data``, and so a recording made from
    them, are rounded to 16 bits. HDF5's links, virtual datasets and compression plug-ins are never used.

    Args:
        path: A recording, a ``.bin`` (any one of its parts), a pcap, or an array (``.npy``, ``.npz``,
            ``.mat`` or HDF5). You can pass a folder if it holds exactly one capture, one numbered file for each
            frame, or the files of a four-chip cascade.
        config: What the radar ran: anything that ``load_profile`` takes, or a ``Profile``. If it is None, it
            is looked for among the capture's sidecar files. A recording needs none.
        board: A shipped board's name, the path of a board file, or a ``Board``.
        lanes: The number of LVDS lanes, 2 or 4.
        iq_order: ``iq`` is mmWave Studio's order of the two parts of a sample, and ``qi`` the demo's.
        reordered: Whether TI's command-line tool wrote the file with ``reorderEnable``.
        interleaved: Whether the RX alternate sample by sample.
        chirps_per_block: How many chirps one RX delivers before the next RX starts.
        junk_lanes: Whether a 2-lane radar was recorded by a card that was set to 4 lanes.
        card_config: The JSON of TI's DCA1000 tool.
        data_port: The UDP port of the card whose packets are read from a pcap. The default is 4098, or else any
            whose packets count like a card's.
        variable: The array to read, if the file holds several that fit the configuration.
        axes: The names of an array's axes, such as ``"sample,loop,rx,tx"``, out of ``frame``, ``chirp``,
            ``loop``, ``tx``, ``rx``, ``channel`` (TX, then RX), ``sample``, ``stream`` (chirp after chirp) and
            ``iq``. Axes of length 1 may be left out. For a file of raw words they give the order of its loops, TX
            and RX.

    Returns:
        A ``Radar`` that also has ``frame_count`` and ``read(position)``.

    Raises:
        ConfigError: An argument or the configuration is wrong.
        DataError: The file cannot be read, or holds no whole frame.
    """
    if iq_order not in (None, "iq", "qi"):
        raise refusal("the I/Q order", "iq or qi", iq_order)
    data_port = None if data_port is None else whole("data_port", data_port, 1, 65535)
    card_config = None if card_config is None else path_of("card_config", card_config)
    board = None if board is None else load_board(board)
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
    variable = None if variable is None else instance("variable", variable, str)
    names = None if axes is None else parse_axes(axes)
    request = Request(
        path_of("the source", path), config, board, given, card_config, data_port, variable, names
    )
    if request.path.is_dir() and not _format_of(request):
        suffixes = tuple(suffix for one in SAMPLE_FORMATS for suffix in one.suffixes)
        derived = tuple(suffix for one in SAMPLE_FORMATS if one.derived for suffix in one.suffixes)
        request = replace(request, path=find_capture(request.path, suffixes, derived))
    if found := _format_of(request):
        return found.open(request)
    raise DataError(f"{request.path} {_why_unreadable(request)}")


def _format_of(request: Request) -> SampleFormat | None:
    return next((one for one in SAMPLE_FORMATS if one.recognises(request)), None)


def _why_unreadable(request: Request) -> str:
    if not request.path.is_file():
        return "is not a file" if request.path.exists() else "does not exist"
    if not request.head:
        return "is empty; the radar sent nothing, which usually means that LVDS was off"
    return f"is not a capture but {foreign_kind(request.head)}"
