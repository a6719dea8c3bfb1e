"""Where a kit is plugged in, and the settings that depend on the kit and not on the profile."""

from dataclasses import dataclass
from ipaddress import IPv4Address

from mmw_jcr.adc.wire import DATA_PORT
from mmw_jcr.config.boards.board import SHIFTER_SIGN
from mmw_jcr.device.firmware.base import Firmware, check_sign, get_firmware
from mmw_jcr.errors import ConfigError

Address = tuple[str, int]


@dataclass(frozen=True)
class Connection:
    """The defaults are a DCA1000 as it leaves the factory, and the only board on USB."""

    port: str | None = None  # a serial port or a pyserial URL
    dca: str = "192.168.33.180"  # ``IP:PORT`` if the card does not listen on ``config_port``
    host: str = "192.168.33.30"
    config_port: int = 4096
    data_port: int = DATA_PORT
    firmware: Firmware | None = None  # what the board must run; found out if None
    packet_delay_us: float | None = None  # chosen from the data rate if None
    shifter_sign: int = SHIFTER_SIGN
    timeout_s: float = 10.0  # for a reply from the board, and for samples that are due
    character_delay_s: float = 0.0
    reset: bool = False  # have the card reset the radar before anything else

    def __post_init__(self) -> None:
        check_sign(self.shifter_sign)
        if self.firmware is not None:
            object.__setattr__(self, "firmware", get_firmware(self.firmware))
        if not (0 < self.timeout_s <= 3600 and 0 <= self.character_delay_s <= 1):
            raise ConfigError("the time-out must be within 0 to 3600 s, and the character delay within 1 s")
        host = _ip(self.host, "host")
        ports = (self.card_address[1], self.config_port, self.data_port)
        if not all(0 < port < 2**16 for port in ports) or self.config_port == self.data_port:
            raise ConfigError("UDP ports run from 1 to 65535, and the config and data ports must differ")
        if self.card_address in ((host, self.config_port), (host, self.data_port)):
            # A request without payload equals its own success reply, so the host would believe itself.
            raise ConfigError(f"the card and this computer cannot both be {host}:{self.card_address[1]}")

    @property
    def card_address(self) -> Address:
        ip, colon, port = self.dca.partition(":")
        if colon and not (port.isascii() and port.isdigit()):
            raise ConfigError(f"the card's address {self.dca!r} is neither IP nor IP:PORT")
        return _ip(ip, "card"), int(port) if colon else self.config_port


def _ip(text: str, whose: str) -> str:
    try:
        return str(IPv4Address(text))
    except ValueError:
        raise ConfigError(f"the {whose}'s address {text!r} is not an IPv4 address") from None
