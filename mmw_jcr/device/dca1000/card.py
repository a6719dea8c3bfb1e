"""Commanding a DCA1000."""

import errno
import socket
import time

from mmw_jcr.device import dialogue
from mmw_jcr.device.connection import Address, Connection
from mmw_jcr.device.dca1000.packets import (
    CardCommand,
    Status,
    fpga_version,
    modes_payload,
    packets_payload,
    parse_reply,
    request,
)
from mmw_jcr.errors import DeviceError

_TRIES = 5
_BOOT_S = 1.0
_NOT_AVAILABLE = (errno.EADDRNOTAVAIL, 10049)  # the second is Windows' number

_FAULTS = {
    Status.DDR_FULL: "its memory overflowed, so it dropped samples and later frames would be misaligned; "
    "shorten the packet delay, check that the link runs at 1 Gbit/s, or lower the data rate",
    Status.LVDS_BUFFER_FULL: "its LVDS buffer overflowed, so it dropped samples and later frames would be "
    "misaligned; lengthen the chirps or take fewer samples",
    Status.NO_LVDS_DATA: "no LVDS data comes from the radar. Check the 60-pin cable, that the firmware was "
    "built with LVDS streaming, and that a hardware trigger gets its pulses",
    Status.NO_HEADER: "it waits for headers, as in multi mode; set SW2.5 to SW_CONFIG",
    Status.MODE_FAILURE: "it could not set its modes; set SW2.5 to SW_CONFIG and switch it off and on",
    Status.EEPROM_FAILURE: "its EEPROM failed; switch it off and on",
}


def bind(address: Address) -> socket.socket:
    """A UDP socket on the host's own address. A computer that lacks the address can send nothing."""
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.bind(address)
    except OSError as error:
        udp.close()
        if error.errno in _NOT_AVAILABLE:
            raise DeviceError(
                f"this computer does not have the address {address[0]}. Give the Ethernet port that goes to "
                "the DCA1000 that static address with netmask 255.255.255.0, and switch the card on, "
                "or name another address with --host"
            ) from None
        raise DeviceError(
            f"cannot use UDP port {address[1]} on {address[0]}: {error.strerror}. "
            "Close mmWave Studio, TI's recorder or any other capture that holds it"
        ) from None
    return udp


class CaptureCard:
    """The command and status side of a DCA1000. ``SampleReceiver`` takes its samples."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._socket: socket.socket | None = None
        self.status = Status(0)  # everything reported since ``prepare``
        self.version = ""

    def open(self) -> None:
        """Check that a card answers and can record, and reset the radar if the connection asks for that."""
        # Not connected: the card answers from another port than the one it listens on.
        self._socket = bind((self._connection.host, self._connection.config_port))
        try:
            self.command(CardCommand.ALIVE)
            major, minor, playback = fpga_version(self.command(CardCommand.VERSION))
            if playback:
                raise DeviceError("the DCA1000 holds the playback FPGA image; flash the record image")
            if self._connection.reset:
                self.reset_radar()
        except BaseException:
            self.close()
            raise
        self.version = f"{major}.{minor}"

    def close(self) -> None:
        udp, self._socket = self._socket, None
        if udp is not None:
            udp.close()

    def reset_radar(self) -> None:
        """Reset the radar chip, and give it time to boot."""
        self.command(CardCommand.RESET_RADAR)
        time.sleep(_BOOT_S)

    def prepare(self, lanes: int, bits: int, delay_us: float) -> None:
        """End any earlier run, restart the byte count, and set the modes."""
        self.command(CardCommand.STOP_RECORD, check=False)
        self.command(CardCommand.RESET_FPGA)
        self.command(CardCommand.ALIVE)
        self.status = Status(0)
        self.command(CardCommand.SET_MODES, modes_payload(lanes, bits))
        self.command(CardCommand.SET_PACKETS, packets_payload(delay_us))

    def command(self, command: CardCommand, payload: bytes = b"", *, check: bool = True) -> int:
        """Send a command, again if no reply comes, and return the reply's status."""
        ip, port = self._connection.card_address
        self._read(0.0)  # so that a repeated command's second reply cannot answer this one
        for _ in range(_TRIES):
            try:
                self._open_socket().sendto(request(command, payload), (ip, port))
            except OSError as error:
                raise DeviceError(f"cannot send to the DCA1000 at {ip}: {error.strerror or error}") from None
            dialogue.note("to card", request(command, payload))
            status = self._read(0.3 * self._connection.timeout_s / _TRIES, command)
            if status and check and command is not CardCommand.VERSION:
                raise DeviceError(
                    f"the DCA1000 refused the command {command.name} ({command:#04x}); "
                    "set SW2.5 to SW_CONFIG and switch the card off and on"
                )
            if status is not None:
                return status
        raise DeviceError(
            f"no DCA1000 answers {command.name} at {ip}:{port}. Check its power and Ethernet cable, that "
            f"SW2.6 selects this address, and that the firewall lets UDP ports {self._connection.config_port} "
            f"and {self._connection.data_port} in. The card never answers ping"
        )

    def poll(self) -> None:
        """Take in status packets, and raise for one that ends a capture."""
        self._read(0.0)
        for bit, meaning in _FAULTS.items():
            if bit in self.status:
                raise DeviceError(f"the DCA1000 reports {bit.name}: {meaning}")

    def _read(self, wait_s: float, command: CardCommand | None = None) -> int | None:
        """Read until the reply to ``command`` comes, or nothing more does."""
        udp, deadline = self._open_socket(), time.perf_counter() + wait_s
        for _ in range(10_000):
            udp.settimeout(max(deadline - time.perf_counter(), 0.0))
            try:
                datagram, (sender, _) = udp.recvfrom(2**16)
            except (TimeoutError, BlockingIOError):
                break
            except ConnectionError:  # how Windows reports that an earlier packet found no listener
                continue
            if sender != self._connection.card_address[0]:
                continue
            dialogue.note("from card", datagram)
            reply = parse_reply(datagram)
            if reply and reply[0] == CardCommand.STATUS:
                self.status |= Status(reply[1])
            elif reply and reply[0] == command:
                return reply[1]
        return None

    def _open_socket(self) -> socket.socket:
        if self._socket is None:
            raise DeviceError("the DCA1000's command socket is not open")
        return self._socket
