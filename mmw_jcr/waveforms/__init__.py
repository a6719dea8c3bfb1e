"""Six radar waveforms behind one interface, on one simulated channel. Only FMCW runs on a TI board."""

from mmw_jcr.waveforms.base import Waveform
from mmw_jcr.waveforms.channel import Budget, Interferer, Path, propagate
from mmw_jcr.waveforms.chirps import Fmcw, PcFmcw
from mmw_jcr.waveforms.echo_map import EchoMap
from mmw_jcr.waveforms.measure import Bench
from mmw_jcr.waveforms.multicarrier import Ocdm, Ofdm, Otfs
from mmw_jcr.waveforms.pmcw import Pmcw
from mmw_jcr.waveforms.scenes import echo_paths, link_paths, noise_power

WAVEFORMS: dict[str, type[Fmcw | PcFmcw | Pmcw | Ofdm | Ocdm | Otfs]] = {
    kind.name: kind for kind in (Fmcw, PcFmcw, Pmcw, Ofdm, Ocdm, Otfs)
}

__all__ = [
    "WAVEFORMS",
    "Bench",
    "Budget",
    "EchoMap",
    "Fmcw",
    "Interferer",
    "Ocdm",
    "Ofdm",
    "Otfs",
    "Path",
    "PcFmcw",
    "Pmcw",
    "Waveform",
    "echo_paths",
    "link_paths",
    "noise_power",
    "propagate",
]
