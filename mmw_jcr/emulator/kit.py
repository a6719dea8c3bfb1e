"""The emulated kit: one board and its card, running in threads of this process."""

import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any, Self

from mmw_jcr.config import Board, Profile, Role, load_board
from mmw_jcr.config.arguments import check_role, check_shifter_sign, check_type, check_whole, number
from mmw_jcr.device import Connection, Firmware
from mmw_jcr.emulator.board import EmulatedBoard, Sampler
from mmw_jcr.emulator.card import EmulatedCard
from mmw_jcr.emulator.chips import chip_of
from mmw_jcr.emulator.faults import Faults
from mmw_jcr.emulator.firmware.table import IMAGES, images_for
from mmw_jcr.emulator.line_time import TimedLine
from mmw_jcr.emulator.transmission import Silicon, Transmission
from mmw_jcr.emulator.uart import Line, PtyLine, SocketLine
from mmw_jcr.errors import ConfigError, DeviceError
from mmw_jcr.sim import Scene, SimulatedRadar


class Emulator:
    """A kit for the length of a ``with`` block. By default it takes free ports, so any number can run::

        with Emulator("awr1843boost", "studio") as kit, LiveRadar("awr1843-ddm", kit.connection) as radar:
            ...

    Frame n after a ``sensorStart`` has the bytes of frame n of
    ``SimulatedRadar(profile, scene, role=role, seed=seed)``, for the profile that the board has been sent.
    The replies follow TI's source of each firmware, and the packets follow captures of a real card.

    Args:
        board: A board's name, its TOML file or a ``Board``. Its chip decides what is emulated.
        firmware: "sdk3", "studio", "tdm", "ddm", "lsdk5" or "lsdk6". By default it is the first that runs on
            the chip.
        scene: What the radar sees. By default it is the simulator's.
        seed: Seeds the noise and the packet faults.
        role: Whether the kit stands on the scene's "active" or "passive" body.
        sampler: Replaces the simulator. It gets what the board sends and the frame's number since the
            start, and returns the frame's bytes in wire order.
        faults: What goes wrong. The attribute of this name can be replaced at any time.
        shifter_sign: The phase in the beat signal over the phase programmed into a TX shifter, -1 or 1.
        external_trigger: With a hardware trigger, frames wait for ``sync_in()``. Otherwise the kit makes
            its own pulses at the frame period.
        flush_s: How many seconds the card holds a short packet back. Its no-data timer shrinks in proportion.
        boot_s: How many seconds the board is deaf after a reset, before it prints its banner.
        pty: Offer a pseudo-terminal (Linux only), which has a baud rate, and not a ``socket://`` port.
        tcp_port: The port of ``socket://``, or 0 for a free one.
        dca: The card's loopback address and command port. Port 0 takes a free one.
        host: The driver's loopback address, its config port and its data port, likewise.
        timed_lines: Whether each line takes the time that the wire and the firmware would need.

    Attributes:
        connection: What to give a ``LiveRadar``. It exists once the kit is open.
    """

    def __init__(
        self,
        board: str | Path | Board = "awr1843boost",
        firmware: str | None = None,
        scene: Scene | None = None,
        *,
        seed: int = 0,
        role: Role = "active",
        sampler: Sampler | None = None,
        faults: Faults | None = None,
        shifter_sign: int = -1,
        external_trigger: bool = False,
        flush_s: float = 2.0,
        boot_s: float = 0.3,
        pty: bool = False,
        tcp_port: int = 0,
        dca: tuple[str, int] = ("127.0.0.1", 0),
        host: tuple[str, int, int] = ("127.0.0.1", 0, 0),  # address, config port, data port
        timed_lines: bool = False,
    ) -> None:
        physical = load_board(board)
        chip = chip_of(physical)
        self.board, self.firmware = physical.name, str(firmware or images_for(chip)[0]).lower()
        if self.firmware not in images_for(chip):
            raise ConfigError(f"{self.board} runs {' or '.join(images_for(chip))}, not {firmware!r}")
        check_shifter_sign(shifter_sign)
        _check_address("dca", dca, 1)
        _check_address("host", host, 2)
        check_whole("tcp_port", tcp_port, 0, 65535)
        check_whole("the seed", seed, 0)
        number("flush_s", flush_s, 1e-6, 3600)
        number("boot_s", boot_s, 0, 3600)
        check_type("scene", scene, Scene, None)
        check_type("faults", faults, Faults, None)
        check_role(role)
        if not (sampler is None or callable(sampler)):
            raise ConfigError("the sampler must be a function of a Transmission and a frame number")
        if scene is not None:
            scene.radar(role)
        self.faults = faults or Faults()  # may be replaced at any time
        self._silicon = Silicon(physical, chip, shifter_sign)
        self._simulator = lru_cache(8)(lambda profile: SimulatedRadar(profile, scene, role=role, seed=seed))
        self._sampler, self._seed = sampler or self._simulate, seed
        self._external_trigger, self._flush_s = external_trigger, flush_s
        self._boot_s, self._timed_lines = boot_s, timed_lines
        self._pty, self._tcp_port, self._dca, self._host = pty, tcp_port, dca, host
        self._resources, self._cable = ExitStack(), ExitStack()

    def open(self) -> None:
        """Take the ports and power the kit up. Raises DeviceError if a port is in use."""
        with ExitStack() as stack:
            try:
                self._card, host = self._open_card()
                stack.callback(self._card.close)
                line: Line = PtyLine() if self._pty else SocketLine(host[0], self._tcp_port)
            except (OSError, OverflowError) as error:
                raise DeviceError(
                    f"the emulator cannot take its addresses ({error}); is another one running? "
                    "Choose other ports; on macOS use 127.0.0.1:4097 for the card"
                ) from None
            line = self._line = TimedLine(line, self.baud, waits=self._timed_lines)
            stack.enter_context(self._cable)
            self._cable.callback(line.close)
            self.connection = Connection(
                port=line.name,
                dca="{}:{}".format(*self._card.address),
                host=host[0],
                config_port=host[1],
                data_port=host[2],
                firmware=Firmware(self.firmware),
                shifter_sign=self._silicon.shifter_sign,
            )
            self._board = EmulatedBoard(
                self._silicon,
                IMAGES[self.firmware],
                line,
                self._card,
                sampler=self._sampler,
                faults=lambda: self.faults,
                external_trigger=self._external_trigger,
                flush_s=self._flush_s,
                boot_s=self._boot_s,
            )
            stack.callback(self._board.halt)
            stack.callback(self._cable.close)
            _run(self._board.serve, self._cable)
            _run(self._card.serve_commands, stack)
            _run(self._card.serve_data, stack)
            self._resources = stack.pop_all()

    def close(self) -> None:
        """Switch the kit off and free its ports."""
        self._resources.close()

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def baud(self) -> int:
        """The speed of the command port."""
        return IMAGES[self.firmware].baud

    @property
    def sending(self) -> tuple[Transmission, ...]:
        """What the board transmits now, for each sub-frame; empty while it is stopped."""
        return self._board.sending

    @property
    def line_time_s(self) -> float:
        """The seconds that a real board would have spent on the lines so far."""
        return self._line.spent_s

    @property
    def starts(self) -> int:
        """How often the radar has been started."""
        return self._board.starts

    @property
    def lines(self) -> list[str]:
        """The commands that the board has heard."""
        return list(self._board.lines)

    @property
    def card_is_behind(self) -> bool:
        """Whether samples wait in the card's memory, as they do when this computer is too busy to send them."""
        return self._card.behind

    @property
    def card_commands(self) -> list[bytes]:
        """The requests that the card has received, as they came."""
        return list(self._card.commands)

    def sync_in(self) -> None:
        """One pulse on the frame trigger's pin."""
        self._board.pulse()

    def reset(self) -> None:
        """Press the board's reset button. The board is deaf for ``boot_s`` afterwards."""
        self._board.reset()

    def unplug(self) -> None:
        """Pull the USB cable for good. The board has its own supply, and carries on."""
        self._cable.close()

    def _open_card(self) -> tuple[EmulatedCard, tuple[str, int, int]]:
        ip, *ports = self._host
        with ExitStack() as held:  # until the card has its own, so that all differ
            config_port, data_port = (port or _free_port(ip, held) for port in ports)
            host = ip, config_port, data_port
            card = EmulatedCard(
                self._dca,
                host,
                faults=lambda: self.faults,
                reset_radar=self.reset,
                flush_s=self._flush_s,
                seed=self._seed,
            )
        return card, host

    def _simulate(self, sending: Transmission, index: int) -> bytes:
        profile: Profile = sending.profile
        if len(everything := self.sending) > 1:  # the scene moves on by a whole frame, not by a sub-frame
            profile = replace(profile, frame_period_s=sum(one.profile.frame_period_s for one in everything))
        frame = self._simulator(profile).render(
            index, sending.table, profile_numbers=sending.profile_numbers, start=self.starts - 1
        )
        return bytes(frame.data)


def _check_address(name: str, address: tuple[Any, ...], port_count: int) -> None:
    if not isinstance(address, tuple | list) or len(address) != 1 + port_count:
        raise ConfigError(f"{name} must be (address{', port' * port_count}), not {address!r}")
    ip, *ports = address
    for port in ports:
        check_whole(f"a port of {name}", port, 0, 65535)
    try:
        loopback = IPv4Address(str(ip)).is_loopback
    except ValueError:
        loopback = False
    if not loopback:
        raise ConfigError(f"the emulator uses only loopback addresses (127.x.x.x), not {ip!r}")


def _free_port(ip: str, held: ExitStack) -> int:
    udp = held.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    udp.bind((ip, 0))
    return int(udp.getsockname()[1])


def _run(serve: Callable[[threading.Event], None], stack: ExitStack) -> None:
    """Serve in a thread until the stack closes."""
    closed = threading.Event()
    thread = threading.Thread(target=serve, args=(closed,), name="emulator", daemon=True)
    thread.start()
    stack.callback(thread.join)
    stack.callback(closed.set)
