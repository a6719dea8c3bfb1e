"""A powered board: its firmware behind a serial line, and its radio feeding the card."""

import itertools
import logging
import threading
import time
from collections import deque
from collections.abc import Callable

from mmw_jcr.emulator.card import EmulatedCard
from mmw_jcr.emulator.faults import Faults
from mmw_jcr.emulator.firmware.base import Assertion, EmulatedFirmware, Reboot
from mmw_jcr.emulator.transmission import Silicon, Transmission
from mmw_jcr.emulator.uart import Line
from mmw_jcr.errors import JcrError

log = logging.getLogger(__name__)

Sampler = Callable[[Transmission, int], bytes]
"""Gives the wire bytes of a frame from what the board sends and the frame's number since the start."""

_TICK_S = 0.02
_NOISE = b"\x00\xfe\x80~\xff"


class EmulatedBoard:
    def __init__(
        self,
        silicon: Silicon,
        image: type[EmulatedFirmware],
        line: Line,
        card: EmulatedCard,
        *,
        sampler: Sampler,
        faults: Callable[[], Faults],
        external_trigger: bool,
        flush_s: float,
        boot_s: float,
    ) -> None:
        self.lines: deque[str] = deque(maxlen=10_000)  # the latest commands, as they were heard
        self.sending: tuple[Transmission, ...] = ()  # empty unless the radio runs
        self.starts = 0
        self._silicon, self._image, self._line, self._card = silicon, image, line, card
        self._sampler, self._faults = sampler, faults
        self._external_trigger, self._flush_s = external_trigger, flush_s
        self._boot_s = boot_s
        self._lock = threading.RLock()
        self._stopped, self._pulses = threading.Event(), threading.Semaphore(0)
        self._radio: threading.Thread | None = None
        self._last_pulse = False  # a stop has been asked for, which the next pulse completes
        self._streaming = self._chirping = self._triggered = False
        self._ending, self._frame_ends_s = threading.Lock(), 0.0
        self.reset()
        self._finish_boot()  # the kit was switched on long before a driver comes

    def reset(self) -> None:
        """Restart the firmware, which hears nothing until it has booted."""
        with self._lock:
            self.halt()
            self._firmware, self._hung, self._frame_ends_s = self._image(self._silicon, self), False, 0.0
            self._typed = bytearray(_NOISE if self._faults().stray_bytes else b"")
            self._held_answer = ""  # to a ``sensorStop`` that waits for a pulse
            self._boots_at_s: float | None = time.perf_counter() + self._boot_s

    def _finish_boot(self) -> None:
        self._boots_at_s = None
        self._say(self._firmware.banner())

    def serve(self, unplugged: threading.Event) -> None:
        while not unplugged.is_set():
            data = self._line.read(_TICK_S)
            with self._lock:
                if self._boots_at_s is not None:
                    if time.perf_counter() >= self._boots_at_s:
                        self._finish_boot()
                    continue
                if self._held_answer:
                    if not self.sending:
                        self._say(self._held_answer)
                        self._held_answer = ""
                    continue
                if not data or self._hung or self._faults().silent_board:
                    continue
                if self._line.runs_at(self._firmware.baud):
                    self._hear(data)
                else:
                    self._typed = (self._typed + _NOISE[:2])[: self._image.line_bytes]
                    self._line.write(_NOISE[:2])

    def _hear(self, data: bytes) -> None:
        echo = ""
        for byte in data:
            echo += "\r\n" if byte == 13 else chr(byte)
            self._typed.append(byte)
            if byte in b"\r\n" or len(self._typed) >= self._image.line_bytes:
                line, self._typed = self._typed.decode("latin-1").rstrip("\r\n"), bytearray()
                self._say(echo + self._image.after_echo)
                echo = ""
                self._obey(line)
                if self._hung or self._held_answer or (line and not self._firmware.type_ahead):
                    return  # reception was off while the command ran
        self._say(echo)

    def _obey(self, line: str) -> None:
        if line:
            self.lines.append(line)
        try:
            answer = self._firmware.answer(line)
        except Assertion as failure:
            return self._hang(str(failure))
        except Reboot:
            return self.reset()
        if self._last_pulse and self._firmware.stop_waits:
            self._held_answer = answer
            return None
        if self._faults().stray_bytes:
            self._line.write(_NOISE)
        self._say(answer)
        if self._faults().stray_bytes:
            self._line.write(_NOISE)
        return None

    def _say(self, text: str) -> None:
        if text and not self._faults().silent_board:
            garbled = self._image.changes_baud and not self._line.runs_at(self._firmware.baud)
            self._line.write(_NOISE[:2] if garbled else text.encode("latin-1"))

    def _hang(self, message: str) -> None:
        self._hung = True
        self._say(message and message + self._firmware.newline)

    def start(self, sending: tuple[Transmission, ...], *, lvds: bool) -> None:
        self.starts += 1
        self._pulses, self.sending, self._streaming = threading.Semaphore(0), sending, lvds
        self._chirping = True
        self._triggered = self._external_trigger and sending[0].profile.trigger == "hardware"
        self._stopped.clear()
        self._radio = threading.Thread(target=self._chirp, name="emulated radio", daemon=True)
        self._radio.start()

    @property
    def framing(self) -> bool:
        return bool(self.sending) or time.perf_counter() < self._frame_ends_s

    def stop(self, *, wait: bool) -> None:
        """With a hardware trigger the front end stays armed, and stops after the next pulse's frame."""
        self._streaming &= wait
        with self._ending:
            self._last_pulse = self._chirping and self._triggered
        if not self._last_pulse:
            self.halt()

    def halt(self) -> None:
        """Stop the radio, whatever it waits for."""
        self._stopped.set()
        if self._radio:
            self._radio.join()
        self._radio, self.sending, self._last_pulse = None, (), False

    def pulse(self) -> None:
        self._pulses.release()

    def _chirp(self) -> None:
        try:
            self._send_frames()
        except (JcrError, MemoryError) as error:
            log.warning("the emulator cannot make this frame: %s", error)
            self._hang("Exception: ./mss/mss_main.c, line 1.")
        finally:
            self._card.more_is_coming = False
            with self._ending:
                self._chirping = False
                if self._last_pulse:
                    self.sending, self._last_pulse = (), False

    def _send_frames(self) -> None:
        frames, subframes, due_s = self.sending[0].profile.frames, len(self.sending), time.perf_counter()
        for count in range(frames * subframes) if frames else itertools.count():
            index, subframe = divmod(count, subframes)
            if not self._wait(due_s, for_pulse=self._triggered and subframe == 0):
                return
            self._card.catch_up()
            sending, faults = self.sending[subframe], self._faults()
            if index == faults.assert_at:
                self._hang("Exception: ./mss/mss_main.c, line 2271.")
                return
            period_s = sending.profile.frame_period_s
            due_s = 0.0 if self._triggered else max(due_s + period_s, time.perf_counter())
            if self._streaming and not faults.no_lvds:
                self._card.more_is_coming = period_s < self._flush_s and not self._triggered
                self._stream(sending, index, overflow=index == faults.ddr_full_at)
            if self._last_pulse and subframe == subframes - 1:
                return

    def _stream(self, sending: Transmission, index: int, *, overflow: bool) -> None:
        """Where a stop can cut a frame, the frame's second half follows when its chirps have ended."""
        if self._firmware.stop_waits or overflow:
            self._card.take(self._sampler(sending, index), self._image.lanes, overflow=overflow)
            return
        self._frame_ends_s = time.perf_counter() + sending.profile.chirps * sending.profile.chirp_period_s
        data = self._sampler(sending, index)
        half = len(data) // 16 * 8
        self._card.take(data[:half], self._image.lanes)
        self._stopped.wait(max(self._frame_ends_s - time.perf_counter(), 0.0))
        if self._streaming:
            self._card.take(data[half:], self._image.lanes)

    def _wait(self, due_s: float, *, for_pulse: bool) -> bool:
        """False if the radio is stopped first."""
        while for_pulse and not self._pulses.acquire(timeout=_TICK_S):
            if self._stopped.is_set():
                return False
        return not self._stopped.wait(max(due_s - time.perf_counter(), 0.0))
