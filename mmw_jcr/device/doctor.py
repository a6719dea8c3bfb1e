"""Checking a kit one part at a time. Nothing here starts the radar."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mmw_jcr.config import Board
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.connection import Connection
from mmw_jcr.device.dca1000.card import CaptureCard, bind
from mmw_jcr.device.dca1000.receiver import buffer_advice
from mmw_jcr.device.dca1000.receiver_process import enlarge_buffer
from mmw_jcr.device.firmware.identity import Identity
from mmw_jcr.device.firmware.table import firmwares_for
from mmw_jcr.device.plan import ConfigSource, Plan
from mmw_jcr.device.uart.ports import find_port
from mmw_jcr.errors import DataError, DeviceError, JcrError

Verdict = Literal["ok", "warning", "failed", "skipped"]


@dataclass(frozen=True)
class Finding:
    check: str
    verdict: Verdict
    detail: str  # for a warning or failure, the cause and the remedy


class _Caution(Exception):
    """The check found something that works, but badly."""


def diagnose(
    connection: Connection,
    config: ConfigSource | None = None,
    board: str | Board | None = None,
    demo_lines: Sequence[str] = (),
    mended_file: Path | None = None,
) -> Iterator[Finding]:
    """Yield each finding as it is made. A check is skipped if one that it depends on has failed.

    Args:
        connection: Where the kit is plugged in.
        config: A configuration to check against the chip and the firmware.
        board: The board that it is for, if not the one that answers.
        demo_lines: Detection settings that replace ours.
        mended_file: A new file for the lines that a capture would send.
    """
    kit = _Checks(
        connection, Plan.load(config, board, connection.shifter_sign) if config else None, demo_lines
    )
    checks: list[tuple[str, Callable[[], str], tuple[str, ...]]] = [
        ("host address", kit.host_address, ()),
        ("config port", lambda: kit.port_is_free(connection.config_port), ("host address",)),
        ("data port", lambda: kit.port_is_free(connection.data_port), ("host address",)),
        ("receive buffer", kit.buffer, ("host address",)),
        ("card", kit.card, ("host address", "config port")),
        ("serial port", lambda: connection.port or find_port(), ()),
        ("board", kit.board, ("serial port",)),
        ("firmware", kit.firmware, ("serial port", "board")),
    ]
    if config:
        checks.append(("configuration", lambda: kit.configuration(mended_file), ()))
    failed = set()
    for name, check, needs in checks:
        if blocker := next((need for need in needs if need in failed), None):
            yield Finding(name, "skipped", f"needs the {blocker}")
            continue
        try:
            yield Finding(name, "ok", check())
        except _Caution as caution:
            yield Finding(name, "warning", str(caution))
        except JcrError as error:
            failed.add(name)
            yield Finding(name, "failed", str(error))


class _Checks:
    def __init__(self, connection: Connection, plan: Plan | None, demo_lines: Sequence[str]) -> None:
        self._connection, self._plan, self._demo_lines = connection, plan, demo_lines
        self._identity: Identity | None = None

    def host_address(self) -> str:
        bind((self._connection.host, 0)).close()
        return f"this computer has {self._connection.host}"

    def port_is_free(self, port: int) -> str:
        bind((self._connection.host, port)).close()
        return f"UDP {port} is free"

    def buffer(self) -> str:
        with bind((self._connection.host, 0)) as udp:
            granted = enlarge_buffer(udp)
        frame_bytes = max(one.frame_bytes for one in self._plan.profiles) if self._plan else None
        if advice := buffer_advice(granted, frame_bytes):
            raise _Caution(advice)
        return f"{granted // 1024} KiB"

    def card(self) -> str:
        with closing(CaptureCard(self._connection)) as card:
            card.open()
            card.poll()
        return f"a DCA1000 with FPGA {card.version} answers at {self._connection.dca}"

    def board(self) -> str:
        board = BoardControl.connect(self._connection)
        with closing(board.console):
            if self._demo_lines or (self._plan and self._plan.own_lines):
                board.learn_commands()
        self._identity = identity = board.identity
        return f"{identity.board.name} ({identity.details.get('Device Info', identity.platform)})"

    def firmware(self) -> str:
        assert self._identity
        identity, usable = self._identity, firmwares_for(self._identity.board)
        if identity.firmware not in usable:
            raise DeviceError(f"{identity} streams no raw samples; flash {usable[0].label}")
        if caution := identity.firmware.image.caution(identity):
            raise _Caution(caution)
        return str(identity)

    def configuration(self, mended_file: Path | None) -> str:
        assert self._plan
        sign = self._connection.shifter_sign
        plan = self._plan.for_board(self._identity, sign) if self._identity else self._plan
        plan.check(self._connection)
        delay_us = plan.delay_us(self._connection)
        name, fits = plan.profiles[0].name, f"with a packet delay of {delay_us:g} us"
        if not self._identity:
            return f"{name} fits the chip, {fits}; its lines were not checked against a firmware"
        script = plan.script(self._identity, self._connection, None, self._demo_lines)
        saved = ""
        if mended_file:
            _save(mended_file, [f"% Board: {plan.profiles[0].board.name}", *script.lines])
            saved = f"; its lines are in {mended_file}"
        if script.notes:
            offer = saved or "; `capture` sends it so, and `doctor --mend FILE` saves it"
            raise _Caution(f"{name} was checked against {self._identity}: {'; '.join(script.notes)}{offer}")
        return f"{name} fits, {fits}{saved}"


def _save(path: Path, lines: Sequence[str]) -> None:
    try:
        with path.open("x", encoding="utf-8", newline="\n") as file:
            file.writelines(f"{line}\n" for line in lines)
    except OSError as error:
        raise DataError(
            f"cannot write {path}: {error.strerror}; name a new file in a folder that exists"
        ) from None
