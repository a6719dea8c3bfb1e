"""The passive role on a pilot link: from frames to the messages of each sender that is heard."""

import math
from dataclasses import replace

import numpy as np

from mmw_jcr.arrays import Cube
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.dsp import Detection, Detector, RangeDopplerMap, SensorSettings
from mmw_jcr.link.checks import check_cube
from mmw_jcr.link.packets import Inbox, Packet
from mmw_jcr.link.pilot.deframer import Deframer
from mmw_jcr.link.pilot.demodulator import Arrival, PilotFinder
from mmw_jcr.link.pilot.plan import PilotPlan
from mmw_jcr.link.pilot.points import PhaseReader
from mmw_jcr.link.reception import Reception

_MOST_ARRIVALS = 6
_FIRM_FRAMES = 6
_LEAST_CORRELATION = 0.5  # of two steering vectors that are half a beamwidth apart
_WALK_GATE_BINS = 1.5
_SMOOTHING = 0.3


class _Path:
    """One sender on one path, known by its direction and its crystal.

    Packets carry no address, so each arrival joins its own: packets of two senders must never make one message.
    """

    def __init__(self, plan: PilotPlan, heard: Arrival, frame: int) -> None:
        self._plan, self._inbox = plan, Inbox()
        self._reader, self._deframer = PhaseReader(plan), Deframer(plan)
        self._steering, self._clock_ppm = heard.rx / np.linalg.norm(heard.rx), heard.clock_ppm
        self.last_frame = frame - 1  # that gave it a symbol
        self.frames = 0

    @property
    def is_firm(self) -> bool:
        """Whether it was heard too often to be a chance mixture of two others."""
        return self.frames >= _FIRM_FRAMES

    def correlation(self, heard: Arrival) -> float:
        """From 0 to 1: how well a signal fits this arrival."""
        plan = self._plan
        if abs(heard.clock_ppm - self._clock_ppm) * plan.walk_hz_per_ppm > _WALK_GATE_BINS * plan.bin_hz:
            return 0.0
        return float(abs(np.vdot(self._steering, heard.rx)) / np.linalg.norm(heard.rx)) ** 2

    def read(self, heard: Arrival, frame: int) -> Reception:
        """The symbol, the packets and the messages of the listener's frame of that number."""
        self._follow(heard)
        plan, elapsed = self._plan, frame - self.last_frame
        if heard.delay is None:
            return Reception()
        self.last_frame = frame
        if elapsed > (plan.packet_symbols - self._deframer.erasable) * self._least_symbol_frames:
            self._inbox = Inbox()  # a packet may have passed unheard, and the next belong to another message
        if plan.delay_only:
            decisions, best = [(0, 0, 1 + 0j)], 0
        else:
            decisions = self._reader.read(heard, elapsed * plan.profile.frame_period_s)
            best = self._reader.likeliest
        if heard.delay == plan.rest.delay:
            symbols, reception = [plan.rest], Reception()
        elif decisions:
            symbols = [plan.make(heard.delay, step, label) for step, label, _ in decisions]
            reception = Reception(symbol=symbols[best], soft=() if plan.delay_only else decisions[best][2:])
        else:
            return Reception()
        packets = tuple(self._deframer.add(symbols[0], symbols[1:], elapsed))
        messages: list[bytes] = []
        for packet in packets:
            if packet.damaged:
                self._inbox = Inbox()
            messages += self._inbox.add([packet])
        return replace(reception, packets=packets, messages=tuple(messages))

    @property
    def _least_symbol_frames(self) -> float:
        plan = self._plan
        return (
            plan.pilot.hold_frames + 1 + plan.firmware.image.control.change_s[0] / plan.profile.frame_period_s
        )

    def _follow(self, heard: Arrival) -> None:
        self.frames += 1
        seen = heard.rx / np.linalg.norm(heard.rx) * np.exp(-1j * np.angle(np.vdot(self._steering, heard.rx)))
        self._steering = self._steering + _SMOOTHING * (seen - self._steering)
        self._steering /= np.linalg.norm(self._steering)
        self._clock_ppm += _SMOOTHING * (heard.clock_ppm - self._clock_ppm)


class PilotListener:
    """The listener of a pilot link. Give it the frames in order.

    The sender's distance cannot be told from its trigger's delay, nor its speed from its crystal's error, so
    its detection has angles only; range and velocity are NaN.

    It reads up to two arrivals in a frame, if their directions differ: two senders, or one and its reflection.
    It delivers the messages of both, and describes the one that it has followed for longer.

    Args:
        plan: The link's plan.
        settings: Those of the detector, of which only the calibration matters to the link.
    """

    def __init__(self, plan: PilotPlan, settings: SensorSettings | None = None) -> None:
        check_type("plan", plan, PilotPlan)
        check_type("settings", settings, SensorSettings, None)
        self.plan, self._finder = plan, PilotFinder(plan)
        self._last_cube: Cube | None = None
        self._arrivals: list[_Path] = []
        self._frame, self._index = 0, 0
        self._recent: list[tuple[int, _Path, object]] = []  # packets and messages, with when and whence
        self.configure(settings or SensorSettings())

    def configure(self, settings: SensorSettings) -> None:
        """Change the detector's settings. Clutter removal would erase a sender at rest, so it stays off."""
        check_type("settings", settings, SensorSettings)
        self.detector = Detector(self.plan.profile, replace(settings, remove_clutter=False), one_way=True)

    def last_map(self) -> RangeDopplerMap | None:
        """The range-Doppler map of the last frame, which the link itself does not need."""
        return None if self._last_cube is None else self.detector.transform(self._last_cube)

    def receive(self, cube: Cube, index: int = 0) -> Reception:
        """Read one frame.

        Args:
            cube: ADC samples with axes (chirp, rx, sample), at any scale.
            index: The listener's own count of frames, which shows how many were lost. If it does not rise, the
                frame is taken to follow the last one.
        """
        check_cube(cube, self.plan.profile)
        check_whole("index", index)
        self._last_cube, self._frame, self._index = cube, self._frame + max(index - self._index, 1), index
        pairs = sorted(self._associate(self._finder.find(cube)), key=lambda pair: -pair[0].frames)
        if not pairs:
            return Reception(range_observable=False)
        (arrival, heard), *_ = pairs
        read = [(one, one.read(signal, self._frame)) for one, signal in pairs]
        packets: list[Packet] = []
        messages: list[bytes] = []
        for one, reception in read:
            for packet in reception.packets:
                if packet.damaged:
                    packets += [packet] * (one is arrival)
                elif self._is_new(one, replace(packet, corrected_bytes=0)):
                    packets.append(packet)
            messages += [message for message in reception.messages if self._is_new(one, message)]
        azimuth, elevation, az_std, el_std = self.detector.arrival(heard.rx, 1 / len(cube))
        snr_db = 10 * math.log10(heard.snr * len(cube))
        return replace(
            read[0][1],
            kind="training" if heard.delay == self.plan.rest.delay else "data",
            margin_db=10 * math.log10(heard.margin),
            direct=Detection(
                math.nan, math.nan, azimuth, elevation, snr_db, math.inf, math.inf, az_std, el_std
            ),
            packets=tuple(packets),
            messages=tuple(messages),
            range_observable=False,
            clock_ppm=heard.clock_ppm,
        )

    def _associate(self, signals: list[Arrival]) -> list[tuple[_Path, Arrival]]:
        """Each signal with the arrival that it fits best, or with a new one."""
        pairs: list[tuple[_Path, Arrival]] = []
        fits = [(one.correlation(heard), one, heard) for one in self._arrivals for heard in signals]
        for correlation, one, heard in sorted(fits, key=lambda fit: -fit[0]):
            if correlation > _LEAST_CORRELATION and not any(one is a or heard is b for a, b in pairs):
                pairs.append((one, heard))
        for heard in signals:
            if not any(heard is taken for _, taken in pairs):
                pairs.append((_Path(self.plan, heard, self._frame), heard))
        taken = [one for one, _ in pairs]
        others = sorted((one for one in self._arrivals if one not in taken), key=lambda one: not one.is_firm)
        self._arrivals = (taken + others)[:_MOST_ARRIVALS]
        return pairs

    def _is_new(self, arrival: _Path, item: object) -> bool:
        """Whether no other path has brought this packet or message in less time than a packet takes."""
        self._recent = [one for one in self._recent if self._frame - one[0] < self.plan.packet_symbols]
        if any(other is not arrival and seen == item for _, other, seen in self._recent):
            return False
        self._recent.append((self._frame, arrival, item))
        return True
