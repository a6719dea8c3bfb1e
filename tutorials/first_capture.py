# %% [markdown]
# # A first live capture
#
# This tutorial configures a board, records it through a DCA1000, and detects targets as the frames arrive.
# The kit is an emulator inside your computer. It answers the same serial commands and sends the same UDP
# packets as a real kit, on loopback addresses, so the driver runs the same code as it would on your bench.
#
# ## Connect and record
#
# `LiveRadar` finds out which firmware answers, turns the profile into that firmware's `.cfg` lines, and sets
# up the card. The radar starts when you ask for the first frame. The emulated board runs the demo of mmWave
# SDK 3, and looks at a post and two people. `awr1843-tdm` is a profile that comes with the package, in which
# three TX take turns.

# %%
import tempfile
from pathlib import Path

import mmw_jcr

scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
folder = Path(scratch.name, "run1")
scene = mmw_jcr.load_scene("crossing")

with (
    mmw_jcr.Emulator("awr1843boost", "sdk3", scene) as kit,
    mmw_jcr.LiveRadar("awr1843-tdm", kit.connection, frames=20) as radar,
):
    radar.record(mmw_jcr.RecordingWriter(folder, radar.profiles, cfg_lines=radar.cfg_lines))
    for result in mmw_jcr.process(radar):
        if result.frame % 5 == 0:
            ranges = ", ".join(f"{detection.range_m:.2f}" for detection in result.detections)
            print(f"Frame {result.frame}: targets at {ranges} m")

# %% [markdown]
# ## See what happened
#
# These are the lines that set the chirps, among those that the board was sent. The counters say whether the
# computer kept up. A frame that lost packets is kept with zeros in their place, and is marked as incomplete.

# %%
for line in radar.cfg_lines:
    if line.startswith(("profileCfg", "chirpCfg", "frameCfg")):
        print(line)
counters = radar.counters
print(f"{counters.recorded_frames} frames recorded, {counters.packets} packets, {counters.lost_packets} lost")

# %% [markdown]
# ## Open the recording
#
# A [recording](../docs/recordings.md) is a folder that holds its own configuration, so it opens with no other
# argument. Its `adc_data.bin` has the bytes in the order in which the card sent them.

# %%
print(sorted(path.name for path in folder.iterdir()))
nearby = mmw_jcr.SensorSettings(limits=mmw_jcr.DetectionLimits(max_range_m=15))
mmw_jcr.plot(folder, "x-y", mmw_jcr.Settings(nearby), span_db=25).figure().savefig("from_above.png", dpi=120)

# %% [markdown]
# ![The first frame, seen from above](from_above.png)
#
# The post is nearest, and the two people are behind it. Each is an arc, because eight virtual antennas in a row
# make a beam about 14 degrees wide. The fainter arcs at the same ranges are that beam's sidelobes.
#
# ## Check the result
#
# The recording must hold every frame, and show each target within a range bin of where the scene put it.

# %%
with mmw_jcr.open_source(folder) as recording:
    assert recording.frame_count == 20
    whole = next(result for result in mmw_jcr.process(recording) if result.complete)
targets = mmw_jcr.SimulatedRadar(radar.profile, scene).truth(whole.frame)
for target, found in zip(targets, whole.detections, strict=True):
    print(f"{target.name}: at {target.range_m:.2f} m, found at {found.range_m:.2f} m")
    assert abs(found.range_m - target.range_m) < radar.profile.range_resolution_m
scratch.cleanup()

# %% [markdown]
# ## With a real kit
#
# Flash and wire the kit as [the hardware page](../docs/hardware.md) says. Then leave out the `Emulator`, and
# pass `mmw_jcr.Connection(port="COM4")` with your own command port in place of `kit.connection`. The card is
# expected at its factory address. On the command line, `doctor` checks each part of the set-up first:
#
# ```sh
# mmw-jcr doctor --config awr1843-tdm
# mmw-jcr capture --config awr1843-tdm --frames 20 -o run1
# mmw-jcr plot run1 --kind x-y --max-range 15 --span-db 25 -o from_above.png
# ```
#
# **The driver has not yet run on a real board.** If yours misbehaves, `mmw-jcr doctor --report kit.zip` transmits
# three frames and saves what a maintainer needs to see.
