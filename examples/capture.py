"""Record ten frames from a kit, and detect while recording: python examples/capture.py FOLDER

The kit here is emulated. For a real one, drop the Emulator and pass `mmw_jcr.Connection(port="COM4")`.
"""

import sys

import mmw_jcr

with (
    mmw_jcr.Emulator("awr1843boost", "sdk3") as kit,
    mmw_jcr.LiveRadar("awr1843-tdm", kit.connection, frames=10) as radar,
):
    radar.record(mmw_jcr.RecordingWriter(sys.argv[1], radar.profiles, cfg_lines=radar.cfg_lines))
    for result in mmw_jcr.process(radar):
        ranges = ", ".join(f"{detection.range_m:.1f}" for detection in result.detections)
        print(f"frame {result.frame}: targets at {ranges} m")
print(radar.counters)
