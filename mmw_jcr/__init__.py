"""Joint communication and sensing on TI mmWave radar boards.

The names in ``__all__`` are the public API. Each is imported when first used, so importing the package is cheap.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mmw_jcr.adc import Frame, Radar, SignalLossWarning, pack, unpack
    from mmw_jcr.config import Board, Profile, Symbol, load_board, load_profile
    from mmw_jcr.config.calibration import load_calibration
    from mmw_jcr.device import Connection, LiveRadar
    from mmw_jcr.dsp import (
        CfarResult,
        CfarSettings,
        Detection,
        DetectionLimits,
        RangeAzimuthImage,
        RangeDopplerImage,
        SensorSettings,
        VirtualArray,
        apply_cfar,
        detect,
        range_azimuth_map,
        range_doppler_map,
    )
    from mmw_jcr.emulator import EmulatedPair, Emulator, FreeRunningPair
    from mmw_jcr.errors import ConfigError, DataError, DeviceError, JcrError
    from mmw_jcr.link import (
        Link,
        LinkPlan,
        Listener,
        Reception,
        Sender,
        Transmitter,
        kit_link,
        link_for,
        no_wire_link,
    )
    from mmw_jcr.pipeline import (
        Exchange,
        Pipeline,
        PointCloud,
        Result,
        ResultSource,
        Settings,
        SimulatedLink,
        open_results,
        process,
        send_between,
        simulate_link,
    )
    from mmw_jcr.pipeline.design import Design, DesignConflict, Wishes, design
    from mmw_jcr.plots import Plot, plot
    from mmw_jcr.recording import RecordingWriter, Replay, open_source
    from mmw_jcr.sim import Body, Scene, SimulatedRadar, Truth, load_scene
    from mmw_jcr.tracking import Track, TrackedFrame, Tracker, TrackerSettings

__version__ = "0.2.0"

__all__ = [
    "Board", "Body", "CfarResult", "CfarSettings", "ConfigError", "Connection", "DataError", "Design",
    "DesignConflict", "Detection", "DetectionLimits", "DeviceError", "EmulatedPair", "Emulator", "Exchange",
    "Frame", "FreeRunningPair", "JcrError", "Link", "LinkPlan", "Listener", "LiveRadar", "Pipeline", "Plot",
    "PointCloud", "Profile", "Radar", "RangeAzimuthImage", "RangeDopplerImage", "Reception",
    "RecordingWriter", "Replay", "Result", "ResultSource", "Scene", "Sender", "SensorSettings", "Settings",
    "SignalLossWarning", "SimulatedLink", "SimulatedRadar", "Symbol", "Track", "TrackedFrame", "Tracker",
    "TrackerSettings", "Transmitter", "Truth", "VirtualArray", "Wishes", "apply_cfar", "design", "detect",
    "kit_link", "link_for", "load_board", "load_calibration", "load_profile", "load_scene", "no_wire_link",
    "open_results", "open_source", "pack", "plot", "process", "range_azimuth_map", "range_doppler_map",
    "send_between", "simulate_link", "unpack",
]  # fmt: skip

# Lightest first, so that a name costs little more than its own imports.
_HOMES = (
    *("errors", "config", "config.calibration", "adc", "sim", "recording", "dsp", "tracking", "link"),
    *("pipeline", "pipeline.design", "plots", "device", "emulator"),
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            found = getattr(importlib.import_module(f"{__name__}.{home}"), name, None)
            if callable(found):  # a module of the same name is not what is meant
                globals()[name] = found
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
