"""mmWave Studio's XML."""

import re
from pathlib import Path
from xml.etree import ElementTree

from mmw_jcr.config.formats.base import ConfigFormat, from_setup
from mmw_jcr.config.formats.chip_setup import ChirpEntry, ChirpRun, Setup
from mmw_jcr.config.formats.studio import Node, read_entry, read_ramp
from mmw_jcr.errors import ConfigError


def read_studio_xml(text: str, path: Path) -> Setup:
    if "<!ENTITY" in text:
        raise ConfigError(f"{path} defines XML entities, which mmWave Studio never does")
    try:
        tree = ElementTree.fromstring(re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text))
    except ElementTree.ParseError as error:
        raise ConfigError(f"{path}, line {error.position[0]}: {str(error).split(': line')[0]}") from None
    sections = {one.tag: {item.get("name", ""): item.get("value") for item in one} for one in tree}
    root, setup = Node(sections, path, text), Setup()
    channels, adc, ramp, chirp, frame = (
        root[f"apiname_{name}_cfg"] for name in ("channel", "adc", "profile", "chirp", "frame")
    )
    setup.rx_mask, setup.tx_mask = channels.mask("rx{}En", range(4)), channels.mask("tx{}En", range(4))
    setup.set_adc(adc.where, adc.integer("bitsVal"), adc.integer("formatVal"))
    setup.ramps[0] = read_ramp(
        ramp,
        ("",) * 4,
        tuple(ramp.number(f"tx{tx}OutPowerBackoffCode", 0) for tx in range(1, 5)),
        tuple(ramp.number(f"tx{tx}PhaseShifter", 0) / 360 for tx in range(1, 5)),
    )
    chirps = frame.chirps("fchirpStartIdx", "fchirpEndIdx")
    setup.entries = dict.fromkeys(
        chirp.chirps(), read_entry(chirp, ("",) * 3, 0, chirp.mask("tx{}Enable", range(1, 5)))
    )
    if not set(chirps) <= setup.entries.keys():
        _guess_tdm(setup, chirps, chirp.where)
    period_s = frame.number("periodicity") / 1e3
    setup.bursts = [ChirpRun(frame.where, chirps.start, len(chirps), frame.integer("loopCount"), period_s)]
    setup.frames = frame.integer("frameCount")
    setup.layout = {"q_first": bool(adc.integer("IQSwap")), "reordered": False}
    if "apiname_lvdslane_cfg" in root:
        lanes = root["apiname_lvdslane_cfg"]
        setup.set_lanes(lanes.mask("lane{}En", range(1, 5)))
        setup.layout["lanes_reversed"] = bool(lanes.integer("laneFormat", 0))
    return setup


def _guess_tdm(setup: Setup, chirps: range, where: str) -> None:
    """The XML keeps only the chirp that was set last. The others get the remaining TX, in rising order."""
    known = next(iter(setup.entries.values()))
    spare = [1 << tx for tx in range(4) if ((setup.tx_mask or 0) & ~known.tx_mask) >> tx & 1]
    missing = [index for index in chirps if index not in setup.entries]
    for n, index in enumerate(missing):
        setup.entries[index] = ChirpEntry(0, spare[n % len(spare)] if spare else known.tx_mask)
    masks = ", ".join(str(setup.entries[index].tx_mask) for index in chirps[:8])
    setup.warn(
        f"{where}: the XML holds only one chirp of the frame's {len(chirps)}, so the TX masks {masks} are a "
        "guess and angles may be wrong; Studio's _LogFile.txt or mmwave.json has them all"
    )


STUDIO_XML = ConfigFormat(
    "Studio XML",
    lambda file: file.bare.lstrip().startswith("<"),
    lambda file: from_setup(read_studio_xml(file.text, file.path), file),
    {".xml": 50},
)
