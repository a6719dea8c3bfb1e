"""The emulated kit: one board and its card, running in threads of this process."""

import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from ipaddress import IPv4Address
from typing import Self

from mmw_jcr.config import Profile, Role, get_board
from mmw_jcr.device import Connection, Firmware
from mmw_jcr.emulator.board import EmulatedBoard, Sampler
from mmw_jcr.emulator.card import EmulatedCard
from mmw_jcr.emulator.chips import CHIPS
from mmw_jcr.emulator.faults import Faults
from mmw_jcr.emulator.firmware.table import IMAGES, images_for
from mmw_jcr.emulator.transmission import Silicon, Transmission
from mmw_jcr.emulator.uart import Line, PtyLine, SocketLine
from mmw_jcr.errors import ConfigError, DeviceError
from mmw_jcr.sim import Scene, SimulatedRadar


class Emulator:
    """A kit for the length of a ``with`` block. By default it takes free ports, so any number can run::

        with Emulator("awr1843boost", "studio") as kit, LiveRadar("awr1843-ddm", kit.connection) as radar:
            ...

    Frame n after a ``sensorStart`` has the bytes of ``SimulatedRadar(profile, scene, role=role, seed=seed)``'s
    frame n, unless a ``sampler`` makes them, for instance from what another emulator is ``sending``. With
    trigger 2, frames follow ``sync_in()`` if ``external_trigger`` is set, and the frame period otherwise.
    ``flush_s`` is the card's 2 s wait for a short packet; its no-data timer shrinks in proportion.
    """

    def __init__(
        self,
        board: str = "awr1843boost",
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
        pty: bool = False,
        tcp_port: int = 0,
        dca: tuple[str, int] = ("127.0.0.1", 0),
        host: tuple[str, int, int] = ("127.0.0.1", 0, 0),  # address, config port, data port
    ) -> None:
        physical = get_board(board)
        if physical.name not in CHIPS:
            raise ConfigError(
                f"{physical.name} has no command line to emulate; use one of {', '.join(CHIPS)}"
            )
        chip = CHIPS[physical.name]
        self.board, self.firmware = physical.name, (firmware or images_for(chip)[0]).lower()
        if self.firmware not in images_for(chip):
            raise ConfigError(f"{self.board} runs {' or '.join(images_for(chip))}, not {firmware!r}")
        if shifter_sign not in (-1, 1):
            raise ConfigError(f"the shifter's sign is -1 or 1, not {shifter_sign}")
        for ip in (dca[0], host[0]):
            _require_loopback(ip)
        if scene is not None:
            scene.radar(role)
        self.faults = faults or Faults()  # may be replaced at any time
        self._silicon = Silicon(physical, chip, shifter_sign)
        self._simulator = lru_cache(8)(lambda profile: SimulatedRadar(profile, scene, role=role, seed=seed))
        self._sampler, self._seed = sampler or self._simulate, seed
        self._external_trigger, self._flush_s = external_trigger, flush_s
        self._pty, self._tcp_port, self._dca, self._host = pty, tcp_port, dca, host
        self._resources, self._cable = ExitStack(), ExitStack()

    def open(self) -> None:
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
            )
            stack.callback(self._board.stop)
            stack.callback(self._cable.close)
            _run(self._board.serve, self._cable)
            _run(self._card.serve_commands, stack)
            _run(self._card.serve_data, stack)
            self._resources = stack.pop_all()

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def baud(self) -> int:
        return IMAGES[self.firmware].baud

    @property
    def sending(self) -> tuple[Transmission, ...]:
        """What the board transmits now, for each sub-frame; empty while it is stopped."""
        return self._board.sending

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
        return list(self._card.commands)

    def sync_in(self) -> None:
        """One pulse on the frame trigger's pin."""
        self._board.pulse()

    def reset(self) -> None:
        """Press the board's reset button."""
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


def _require_loopback(ip: str) -> None:
    try:
        loopback = IPv4Address(ip).is_loopback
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
