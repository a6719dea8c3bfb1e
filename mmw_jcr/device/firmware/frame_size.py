"""The size of a frame as the demos' own range and Doppler FFTs see it."""

from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Flags
from mmw_jcr.config import ChirpTable, Profile
from mmw_jcr.device.firmware.lines import Unsupported


@dataclass(frozen=True)
class FrameSize:
    """The figures that TI's ``mmwdemo_rfparser.c`` derives. Bins are counts rounded up to a power of two."""

    range_bins: int
    doppler_chirps: int
    doppler_bins: int
    cube_bytes: int

    @classmethod
    def of(cls, profile: Profile, enable: Flags | None = None, *, bpm: bool = False) -> "FrameSize":
        """The size of one frame of ``profile``.

        Args:
            profile: The samples, the RX and the number of chirps.
            enable: Which TX are on, with the axes (chirp, tx). Several that send together count as one.
                By default they are those of the profile's own pattern.
            bpm: Whether ``bpmCfg`` is on, with which the demo tells two such TX apart.
        """
        enable = ChirpTable.plain(profile).enable if enable is None else enable
        in_turn = int(np.count_nonzero(enable.any(axis=0))) if enable.sum(axis=1).max() == 1 else 1 + bpm
        range_bins = _power_of_two(profile.samples) // (1 if profile.is_complex else 2)
        doppler_chirps = profile.chirps // in_turn
        cube_bytes = 4 * range_bins * len(profile.rx) * profile.chirps
        return cls(range_bins, doppler_chirps, _power_of_two(doppler_chirps), cube_bytes)

    def check_memory(self, profile: Profile, compression: int = 1) -> None:
        """Raise unless the L3 memory holds the radar cube and the detection matrix of 2 bytes a cell."""
        needed = self.cube_bytes // compression + 2 * self.range_bins * self.doppler_bins
        if needed > (room := profile.board.demo_cube_bytes or needed):
            raise Unsupported(
                f"has {room // 1024} KiB for the radar cube and the detection matrix, which need "
                f"{-(-needed // 1024)} KiB (use fewer loops or samples)"
            )

    def check_cells(self, most: int, verb: str = "hangs") -> None:
        """Raise if the range-Doppler map has more cells than the hardware accelerator's CFAR holds."""
        if self.range_bins * self.doppler_bins > most:
            raise Unsupported(
                f"{verb} on more than {most} range-Doppler cells, and this frame has {self.range_bins} x "
                f"{self.doppler_bins} (use fewer loops or samples)"
            )


def _power_of_two(count: int) -> int:
    return 1 << max(count - 1, 0).bit_length()
