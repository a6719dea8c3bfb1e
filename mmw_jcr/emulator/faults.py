"""What can be made to go wrong."""

from dataclasses import dataclass

from mmw_jcr.config.arguments import check_whole, number


@dataclass(frozen=True)
class Faults:
    """Frames count from 0 at each ``sensorStart``, and packets from 1, as the card numbers them."""

    loss: float = 0.0  # chance that a packet is lost
    reorder: float = 0.0  # chance that a packet swaps places with the next
    duplicate: float = 0.0
    lost_packets: tuple[int, ...] = ()
    ddr_full_at: int | None = None  # the card drops part of this frame, and reports that
    no_lvds: bool = False  # nothing reaches the card
    silent_board: bool = False
    assert_at: int | None = None  # the firmware asserts instead of sending this frame
    stray_bytes: bool = False  # noise on the serial line, in both directions

    def __post_init__(self) -> None:
        for name in ("loss", "reorder", "duplicate"):
            number(f"the chance of {name}", getattr(self, name), 0, 1)
        for name in ("ddr_full_at", "assert_at"):
            check_whole(name, getattr(self, name) or 0, 0)
