"""Finding a board's command port by its USB bridge."""

from collections import defaultdict
from dataclasses import dataclass

from serial.tools.list_ports_common import ListPortInfo

from mmw_jcr.errors import DeviceError

# USB id -> the bridge's name, and a word in the name of its command port. The DCA1000's FTDI has none.
_BRIDGES = {(0x0451, 0xBEF3): ("XDS110", "application"), (0x10C4, 0xEA70): ("CP2105", "enhanced")}


@dataclass(frozen=True)
class Port:
    device: str
    bridge: str
    serial_number: str

    def __str__(self) -> str:
        return f"{self.device} ({' '.join(filter(None, (self.bridge, self.serial_number)))})"


def command_ports() -> list[Port]:
    """One port for each board that is plugged in. No port is opened."""
    boards: dict[tuple[tuple[int, int], str, str], list[ListPortInfo]] = defaultdict(list)
    from serial.tools import list_ports  # loads system libraries that a named port can do without

    for info in sorted(list_ports.comports(), key=lambda info: (info.location or "", info)):
        if (info.vid, info.pid) in _BRIDGES:
            socket = (info.location or "").partition(":")[0]  # some bridges share a serial number
            boards[(info.vid, info.pid), info.serial_number or "", socket].append(info)
    ports = []
    for (usb_id, serial_number, _), infos in boards.items():
        bridge, word = _BRIDGES[usb_id]
        named = [info for info in infos if word in _names(info)]
        unnamed = [info for info in infos if not any(w in _names(info) for w in ("auxiliary", "standard"))]
        ports += [Port(info.device, bridge, serial_number) for info in (named or unnamed)[:1]]
    return ports


def _names(info: ListPortInfo) -> str:
    return f"{info.description} {info.interface}".lower()


def find_port() -> str:
    """The command port of the only board that is plugged in."""
    ports = command_ports()
    if not ports:
        raise DeviceError(
            "no radar board was found on USB. Check its power and cable (on Windows also the XDS110 or "
            "CP2105 driver), or name its port with --port. `mmw-jcr emulate` stands in for a board"
        )
    if len(ports) > 1:
        raise DeviceError(f"several boards were found: {', '.join(map(str, ports))}; choose one with --port")
    return ports[0].device
