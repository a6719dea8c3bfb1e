"""RadChat's control message, and its bytes."""

import struct
from dataclasses import dataclass

from mmw_jcr.config.arguments import check_type
from mmw_jcr.errors import DataError

MAX_STRENGTH = 2**16 - 1

_VERSION = 1
_HEAD = struct.Struct("<BHHHI")


@dataclass(frozen=True)
class Message:
    """A vehicle's claim on slots. On the air it is 11 bytes, and 2 more for each slot.

    The paper sends one radar's start time with its slot; slot 0's start time says the same.

    Attributes:
        sender: The vehicle's number.
        reference: The number of the vehicle that founded this time reference.
        strength: How many messages have confirmed that reference. The stronger of two references wins.
        origin_s: When slot 0 starts, within a frame period of the common clock.
        slots: The slot of each of the vehicle's radars.
    """

    sender: int
    reference: int
    strength: int
    origin_s: float
    slots: tuple[int, ...]

    def to_bytes(self) -> bytes:
        """Little-endian: version (1 byte), sender, reference, strength (2 each), origin in ns (4), slots."""
        try:
            head = _HEAD.pack(
                _VERSION, self.sender, self.reference, self.strength, round(self.origin_s * 1e9)
            )
            return head + struct.pack(f"<{len(self.slots)}H", *self.slots)
        except (struct.error, TypeError, ValueError, OverflowError) as error:
            raise DataError(f"{self} does not fit a control message: {error}") from None

    @classmethod
    def from_bytes(cls, data: bytes) -> "Message":
        """The inverse of ``to_bytes``."""
        check_type("data", data, bytes, bytearray, memoryview)
        count, odd = divmod(len(data) - _HEAD.size, 2)
        if count < 1 or odd or data[0] != _VERSION:
            raise DataError(f"these {len(data)} bytes are not a version {_VERSION} control message")
        _, sender, reference, strength, origin_ns = _HEAD.unpack_from(data)
        slots = struct.unpack_from(f"<{count}H", data, _HEAD.size)
        return cls(sender, reference, strength, origin_ns / 1e9, slots)
