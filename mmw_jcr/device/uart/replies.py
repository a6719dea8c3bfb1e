"""What a board answers to a line, and what its refusals mean."""

import re
from dataclasses import dataclass

from mmw_jcr.errors import DeviceError

RESET = "press the board's reset button or switch it off and on"

_VERDICT = re.compile(r"(Done|Skipped|is not recognized as a CLI command|Error (-?\d+))[ ]*$")
STUDIO_UNKNOWN = -50

_MEANINGS = {
    -50: "the Studio CLI firmware has no such command; detection settings belong to the demos",
    -51: "wrong number of arguments",
    -52: "a bad value, or the wrong dfeDataOutputMode",
    -53: "sensorStart takes no argument but 0",
    -54: "the sensor is already started or already stopped",
    -55: "this firmware streams no LVDS header or software data",
    -57: "the data path could not be set up; check adcbufCfg and lvdsStreamCfg",
    -58: "not allowed while the sensor runs",
    36: "the start frequency is out of band",
    38: "the idle time is too short for the filter chain",
    41: "the ADC window ends after the ramp",
    **dict.fromkeys((42, 43, 44), "a TX back-off is out of range"),
    46: "the ramp ends out of band",
    48: "the sample count is out of range",
    49: "the sample rate is out of range",
    52: "the RX gain is odd or out of range",
    63: "the chirp's profile is not defined",
    64: "the start frequency variation is out of range",
    65: "the slope variation is out of range",
    66: "the chirp's frequency is out of band",
    67: "the idle time variation is out of range",
    68: "the ADC start variation is out of range",
    69: "the chirp's ADC window ends after the ramp",
    70: "too many TX are on together",
    71: "a TX is not enabled in channelCfg",
    75: "a chirp of the frame is not defined",
    77: "the loop count is out of range",
    79: "the frame period is out of range",
    80: "the chirps do not fit in the frame period",
    81: "the trigger is neither 1 nor 2",
    82: "the trigger delay is out of range",
    83: "the frame cannot change while the sensor runs or waits for a trigger",
    313: "a table of the advanced chirps has too few entries for its reset period",
}


@dataclass(frozen=True)
class Reply:
    """The board's answer to one line."""

    line: str
    echo: str  # the line as the board heard it
    text: tuple[str, ...]  # what came between the echo and the verdict
    code: int  # 0 for success
    unknown: bool  # the firmware has no such command

    @classmethod
    def parse(cls, line: str, received: bytes) -> "Reply | None":
        """The reply in the bytes before a prompt, or None if they hold no verdict."""
        rows = [row for row in re.split("[\r\n]+", readable(received)) if row.strip()]
        for last in reversed(range(len(rows))):
            if verdict := _VERDICT.search(rows[last]):
                break
        else:
            return None
        first = next((n for n, row in enumerate(rows[:last]) if line in row), 0)
        unrecognised = "not recognized" in verdict[1]
        code = -1 if unrecognised else int(verdict[2] or 0)
        echo = rows[first] if last else ""
        return cls(line, echo, tuple(rows[first + 1 : last]), code, unrecognised or code == STUDIO_UNKNOWN)

    @property
    def ignored(self) -> bool:
        """The demos answer ``Done`` to settings that they drop because the sensor runs."""
        return any("Ignored: This command" in row for row in self.text)

    def check(self) -> "Reply":
        """Raise unless the board did what the line says."""
        if self.code or self.ignored:
            raise DeviceError(f"the board refused {self.line!r}: {self._reason()}")
        return self

    def _reason(self) -> str:
        said = " ".join(row.strip() for row in self.text if not row.startswith("Debug:"))
        release = "the line was probably written for another firmware or SDK release"
        if self.code in _MEANINGS:
            return f"error {self.code}, {_MEANINGS[self.code]}"
        if self.unknown:
            return f"this firmware has no such command; {release}"
        if "Invalid usage" in said:
            return f"wrong number of arguments; {release}"
        if "partial configuration" in said or "Full configuration" in said:
            return f"{said} (a command that this firmware demands is missing; compare with firmware_cfg/)"
        if said:
            return said
        if self.line.startswith("sensorStart"):
            return (
                f"error {self.code}; the demos check RF values and chirps only now, and give no reason. "
                f"Run `mmw-jcr inspect` on the configuration, and {RESET} before the next try"
            )
        return f"error {self.code}"


def readable(received: bytes) -> str:
    """The text in what a port gave, without the bytes that no reply holds."""
    return re.sub(rb"[^\r\n\x20-\x7e]", b"", received).decode("ascii")


def check_alive(received: bytes) -> None:
    """Raise if the bytes show a failed assertion, after which the firmware does nothing more."""
    if found := re.search(r"(Obj Det DPC )?Exception: [^\r\n]*, line \d+\.", readable(received)):
        raise DeviceError(
            f"the firmware stopped with {found[0]!r} and needs a reset: {RESET}. "
            "A demo does this if it cannot process a frame in time, or if channelCfg, adcCfg or lowPower "
            "differ from its first start"
        )
