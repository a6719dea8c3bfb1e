"""One archive that describes a kit, for a bug report. ``docs/hardware.md`` lists what it holds."""

import json
import logging
import platform
import re
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any, Self

from mmw_jcr import __version__
from mmw_jcr.config import load_profile
from mmw_jcr.config.documents import shipped
from mmw_jcr.device import Connection, LiveRadar, compile_profile, dialogue
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.doctor import Finding
from mmw_jcr.device.plan import ConfigSource
from mmw_jcr.errors import ConfigError, DataError, JcrError
from mmw_jcr.recording.writer import RecordingWriter

FORMAT_VERSION = 1
FRAMES = 3

_PACKAGES = ("numpy", "pydantic", "pyserial")
# The folders of an absolute path, on any system. A device file or a URL is no such path.
_FOLDERS = re.compile(r"(?<![\w:/\\.])(?!/dev/(?!serial))(?:[A-Za-z]:|~|\\)?(?:[/\\][^\s/\\:'\"]+)+[/\\]")


class KitReport(logging.Handler):
    """Collects what happens in a ``with`` block, and writes the archive at its end, however the block ends.

    Args:
        path: The ZIP file, which must not exist. It is created before the kit is touched.
        connection: Where the kit is plugged in.
        named_files: The files that the user has named. Only their last names go into the report.

    Attributes:
        findings: The caller appends the result of each check.
    """

    def __init__(self, path: Path, connection: Connection, named_files: Sequence[str | Path] = ()) -> None:
        super().__init__(logging.WARNING)
        self.findings: list[Finding] = []
        self._path, self._connection = path, connection
        files = [Path(one) for one in named_files]
        folders = {Path.home(), Path.cwd(), *(one.parent for one in (*files, *map(Path.resolve, files)))}
        self._folders = sorted((str(one) for one in folders if one.name), key=len, reverse=True)
        self._warnings: list[str] = []
        self._capture: dict[str, Any] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        self._warnings.append(record.getMessage())

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            try:
                self._file = stack.enter_context(self._path.open("xb"))
            except OSError as error:
                raise DataError(
                    f"cannot write {self._path}: {error.strerror}; name a new file in a folder that exists"
                ) from None
            self._recording = Path(stack.enter_context(tempfile.TemporaryDirectory()), "recording")
            self._dialogue = stack.enter_context(dialogue.tapped())
            logging.getLogger("mmw_jcr").addHandler(self)
            stack.callback(logging.getLogger("mmw_jcr").removeHandler, self)
            self._resources = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            with self._resources, zipfile.ZipFile(self._file, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, content in self._members(error):
                    archive.writestr(name, content)
        except OSError as failure:
            raise DataError(f"cannot write {self._path}: {failure.strerror}") from None

    def capture(self, config: ConfigSource | None, board: str | None, demo_lines: Sequence[str]) -> Finding:
        """Run the radar for a few frames, unless a check has failed.

        Args:
            config: What to run. By default it is a shipped profile that suits the board's firmware.
            board: The board, if not the one that answers.
            demo_lines: Detection settings that replace ours.
        """
        if any(finding.verdict == "failed" for finding in self.findings):
            return Finding("capture", "skipped", "needs every other check to pass")
        try:
            return self._record(config or _usual_profile(self._connection, board), board, demo_lines)
        except JcrError as error:
            return Finding("capture", "failed", str(error))

    def _record(self, config: ConfigSource, board: str | None, demo_lines: Sequence[str]) -> Finding:
        with LiveRadar(config, self._connection, board=board, frames=FRAMES, demo_lines=demo_lines) as radar:
            try:
                radar.record(
                    RecordingWriter(
                        self._recording, radar.profiles, role=radar.role, cfg_lines=radar.cfg_lines
                    )
                )
                for _ in radar:
                    pass
                radar.stop_recording()
            finally:
                self._capture = {
                    "board": radar.profile.board.name,
                    "firmware": str(radar.identity.firmware),
                    "version": radar.identity.details,
                    "packet_delay_us": radar.packet_delay_us,
                    "counters": asdict(radar.counters),
                }
        counters = radar.counters
        detail = (
            f"{counters.recorded_frames} frames of {radar.profile.name}, {counters.damaged_frames} damaged"
        )
        return Finding("capture", "warning" if counters.damaged_frames else "ok", detail)

    def _members(self, error: BaseException | None) -> Iterator[tuple[str, str | bytes]]:
        summary = {
            "format_version": FORMAT_VERSION,
            "versions": _versions(),
            "connection": asdict(self._connection),
            "checks": [asdict(finding) for finding in self.findings],
            "capture": self._capture,
            "warnings": self._warnings,
            "error": error and f"{type(error).__name__}: {error}",
        }
        yield "report.json", json.dumps(self._impersonal(summary), indent=2) + "\n"
        yield "dialogue.jsonl", "".join(map(_dialogue_row, self._dialogue))
        for path in sorted(self._recording.glob("*")):
            content: str | bytes = path.read_bytes()
            if path.suffix == ".json":
                content = json.dumps(self._impersonal(json.loads(content)), indent=2) + "\n"
            elif path.suffix == ".cfg":
                content = self._impersonal(path.read_text(encoding="utf-8"))
            yield f"recording/{path.name}", content

    def _impersonal(self, value: Any) -> Any:
        """A JSON value in whose texts each path has lost its folders."""
        if isinstance(value, dict):
            return {key: self._impersonal(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._impersonal(item) for item in value]
        if not isinstance(value, str):
            return value
        for folder in self._folders:  # known ones first, as they may hold spaces
            value = re.sub(rf"(?<![\w/\\]){re.escape(folder)}(?:[/\\][^\s/\\]+)*[/\\]", "", value)
        return _FOLDERS.sub("", value)


def _dialogue_row(entry: dialogue.DialogueEntry) -> str:
    """The serial line's bytes are written as Latin-1 text, and the card's in hexadecimal."""
    data = {"hex": entry.data.hex()} if "card" in entry.direction else {"text": entry.data.decode("latin-1")}
    return json.dumps({"time_s": round(entry.time_s, 4), "direction": entry.direction, **data}) + "\n"


def _versions() -> dict[str, str]:
    versions = {"mmw-jcr": __version__, "python": platform.python_version(), "system": platform.system()}
    versions |= {"release": platform.release().partition("-")[0], "machine": platform.machine()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _usual_profile(connection: Connection, board: str | None) -> ConfigSource:
    """The first shipped profile that the kit's firmware can run, with those for its own chip first."""
    control = BoardControl.connect(connection)
    with closing(control.console):
        identity = control.identity
    chip, target = identity.board.chip.lower()[-4:], board or identity.board
    files = sorted(shipped("profiles").glob("*.toml"))
    for file in sorted(
        files, key=lambda one: (chip not in one.stem, "link" in one.stem, "tdm" not in one.stem)
    ):
        with suppress(ConfigError):
            profile = load_profile(file, target)
            compile_profile(profile, identity.firmware, platform=identity.platform)
            return profile
    raise ConfigError(f"no shipped profile runs on {identity}; name a configuration with --config")
