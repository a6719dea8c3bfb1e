"""Where a kit is plugged in, and the settings that depend on the kit and not on the profile."""

from dataclasses import dataclass
from ipaddress import IPv4Address

from mmw_jcr.adc.wire import DATA_PORT
from mmw_jcr.config.arguments import check_shifter_sign, check_type, check_whole, number
from mmw_jcr.config.boards.board import SHIFTER_SIGN
from mmw_jcr.device.dca1000.packets import DELAY_RANGE_US
from mmw_jcr.device.firmware.table import Firmware, get_firmware
from mmw_jcr.errors import ConfigError

Address = tuple[str, int]


@dataclass(frozen=True)
class Connection:
    """Where a kit is plugged in. The defaults are the only board on USB and a DCA1000 fresh from the factory.

    The addresses, the ports and the range of the packet delay are those of TI's DCA1000EVM CLI user guide.

    Attributes:
        port: The board's command port, such as "COM4" or "/dev/ttyACM0", or a pyserial URL. If it is None,
            the port is found by its USB bridge.
        dca: The card's IPv4 address, or ``IP:PORT`` if the card does not listen on ``config_port``.
        host: This computer's IPv4 address on the card's network.
        config_port: The UDP port for commands, replies and status.
        data_port: The UDP port to which the card sends samples.
        firmware: The firmware that the board must run, such as "sdk3". If it is None, any is accepted.
        packet_delay_us: The card's pause between packets, from 5 to 500 microseconds. If it is None, it is
            chosen from the data rate.
        shifter_sign: The phase in the beat signal over the phase programmed into a TX shifter, -1 or 1.
        timeout_s: How many seconds to wait for a reply from the board, and for samples that are due.
        character_delay_s: The pause in seconds after each character, for a board that drops some.
        reset: Whether the card resets the radar before anything else, and not only when that is needed.
    """

    port: str | None = None
    dca: str = "192.168.33.180"
    host: str = "192.168.33.30"
    config_port: int = 4096
    data_port: int = DATA_PORT
    firmware: Firmware | None = None
    packet_delay_us: float | None = None
    shifter_sign: int = SHIFTER_SIGN
    timeout_s: float = 10.0
    character_delay_s: float = 0.0
    reset: bool = False

    def __post_init__(self) -> None:
        check_shifter_sign(self.shifter_sign)
        if self.firmware is not None:
            object.__setattr__(self, "firmware", get_firmware(self.firmware))
        check_type("the serial port", self.port, str, None)
        number("the time-out in seconds", self.timeout_s, 1e-6, 3600)
        number("the character delay in seconds", self.character_delay_s, 0, 1)
        if self.packet_delay_us is not None:
            number("the packet delay in microseconds", self.packet_delay_us, *DELAY_RANGE_US)
        check_whole("the config port", self.config_port, 1, 65535)
        check_whole("the data port", self.data_port, 1, 65535)
        check_whole("the card's port", self.card_address[1], 1, 65535)
        host = _ip(self.host, "host")
        if self.config_port == self.data_port:
            raise ConfigError("the config port and the data port must differ")
        if self.card_address in ((host, self.config_port), (host, self.data_port)):
            # A request without payload equals its own success reply, so the host would believe itself.
            raise ConfigError(f"the card and this computer cannot both be {host}:{self.card_address[1]}")

    @property
    def card_address(self) -> Address:
        """The IP address and the UDP port to which commands go."""
        ip, colon, port = str(self.dca).partition(":")
        if colon and not (port.isascii() and port.isdigit() and len(port) < 9):
            raise ConfigError(f"the card's address {self.dca!r} is neither IP nor IP:PORT")
        return _ip(ip, "card"), int(port) if colon else self.config_port


def _ip(text: str, whose: str) -> str:
    try:
        return str(IPv4Address(str(text)))
    except ValueError:
        raise ConfigError(f"the {whose}'s address {text!r} is not an IPv4 address") from None
