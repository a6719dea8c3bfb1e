"""A board and a DCA1000 in software, for a driver to talk to.

It knows only the lines and packets that it is sent, and reads them with its own code and constants, so that
it cannot share a mistake with ``mmw_jcr.device`` or the ``.cfg`` reader.
"""

from mmw_jcr.emulator.faults import Faults
from mmw_jcr.emulator.free_pair import FreeRunningPair
from mmw_jcr.emulator.kit import Emulator
from mmw_jcr.emulator.pair import EmulatedPair
from mmw_jcr.emulator.transmission import Transmission

__all__ = ["EmulatedPair", "Emulator", "Faults", "FreeRunningPair", "Transmission"]
