"""What a user can choose about detection."""

from dataclasses import dataclass, field

from mmw_jcr.config.calibration import Calibration
from mmw_jcr.dsp.cfar import CfarSettings
from mmw_jcr.dsp.detection import DetectionLimits
from mmw_jcr.dsp.inputs import is_whole, require_type
from mmw_jcr.dsp.windows import WindowName, require_window
from mmw_jcr.errors import ConfigError


@dataclass(frozen=True)
class SensorSettings:
    """How frames become detections.

    Attributes:
        cfar: The detector's method, false-alarm rate and training cells.
        window: Applied in fast time, and in slow time if there are four loops or more.
        remove_clutter: Subtract what stands still: within each frame, or across frames if a frame is
            too short for that.
        calibration: The board's range bias and channel gains, or None for ideal channels.
        limits: Which detections to keep.
        dense: Give every cell over the threshold, not only the peaks.
        stack: Make slow time from this many frames. 1 takes each frame by itself.
    """

    cfar: CfarSettings = field(default_factory=CfarSettings)
    window: WindowName = "hann"
    remove_clutter: bool = False
    calibration: Calibration | None = None
    limits: DetectionLimits = field(default_factory=DetectionLimits)
    dense: bool = False
    stack: int = 1

    def __post_init__(self) -> None:
        require_type("cfar", self.cfar, CfarSettings)
        require_window(self.window)
        require_type("remove_clutter", self.remove_clutter, bool)
        require_type("calibration", self.calibration, Calibration, optional=True)
        require_type("limits", self.limits, DetectionLimits)
        require_type("dense", self.dense, bool)
        if not is_whole(self.stack) or self.stack < 1:
            raise ConfigError(f"--stack takes a whole number of frames, 1 or more, not {self.stack!r}")
