# %% [markdown]
# # From `adc_data.bin` to a figure and objects
#
# You have recorded an `adc_data.bin` with a DCA1000, and you have the configuration that made it. This
# tutorial draws a range-Doppler map from the two, and then follows each person in the scene.
#
# ## A capture to work on
#
# So that you need no file of your own, the simulator records three seconds of three people who walk about a
# furnished room. The `.cfg` is for an AWR1843BOOST whose three TX take turns. The capture goes into a temporary
# folder, and the figures into the current one.

# %%
import math
import tempfile
from pathlib import Path

import mmw_jcr

scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
capture, config = Path(scratch.name, "adc_data.bin"), Path(scratch.name, "radar.cfg")
config.write_text("""% Board: awr1843boost
channelCfg 15 7 0
adcCfg 2 1
adcbufCfg -1 0 1 1 1
profileCfg 0 77 22 6 58 0 0 58.55 1 256 5000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 4
chirpCfg 2 2 0 0 0 0 0 2
frameCfg 0 2 64 0 100 1 0
""")
room = mmw_jcr.SimulatedRadar(mmw_jcr.load_profile(config), mmw_jcr.load_scene("room"), frames=30)
capture.write_bytes(b"".join(frame.data for frame in room))

# %% [markdown]
# ## Open it
#
# From here on, `capture` and `config` could be your own files. In place of a `.cfg`, you can give Studio's
# `.mmwave.json`, its XML file, its log or a Lua script. The order of lanes and of I and Q is
# [checked against the samples](../docs/files.md), so you do not have to reshape anything.

# %%
with mmw_jcr.open_source(capture, config) as radar:
    profile = radar.profile
    cube = mmw_jcr.unpack(radar.read(20).data, profile)
    print(f"{radar.frame_count} frames, each a {cube.dtype} cube of {cube.shape} (chirp, rx, sample)")
print(f"Range: up to {profile.max_range_m:.1f} m, in bins of {profile.range_resolution_m:.3f} m")
print(
    f"Speed: up to {profile.max_velocity_mps:.1f} m/s, in bins of {profile.velocity_resolution_mps:.2f} m/s"
)

# %% [markdown]
# ## Draw one frame
#
# `plot` gives the map's numbers, and its `figure()` draws them with matplotlib. Here we add that frame's
# detections, which are the peaks over the constant false alarm rate (CFAR) threshold.

# %%
figure = mmw_jcr.plot(capture, "range-doppler", frame=20, config=config).figure()
detections = mmw_jcr.detect(cube, profile)
ranges_m, velocities_mps = [one.range_m for one in detections], [one.velocity_mps for one in detections]
figure.axes[0].scatter(ranges_m, velocities_mps, s=14, facecolors="none", edgecolors="red", linewidths=0.6)
figure.savefig("range_doppler.png", dpi=120)
print(f"{len(detections)} detections")

# %% [markdown]
# ![The range-Doppler map of frame 20, with its detections](range_doppler.png)
#
# The furniture lies along zero velocity. Each person is a streak in velocity, because the limbs swing, and
# gives several detections. The bright cell at zero range is leakage from the TX, which is never reported.
#
# ## Follow the people
#
# `process` runs the whole chain on each frame. With `objects="people"` it removes the still clutter, and the
# tracker joins each person's detections into one track. The radar is at the origin and looks along y.

# %%
settings = mmw_jcr.Settings(objects="people")
with mmw_jcr.open_source(capture, config) as radar:
    for result in mmw_jcr.process(radar, settings):
        if result.frame % 10 == 9:
            places = [f"{track.id} at ({track.x_m:+.1f}, {track.y_m:.1f}) m" for track in result.tracks]
            print(f"{result.time_s:.1f} s:", ", ".join(places))

mmw_jcr.plot(capture, "tracks", settings, config=config).figure().savefig("tracks.png", dpi=120)

# %% [markdown]
# ![The three people's paths, from above](tracks.png)
#
# The stray detections are multipath. Those echoes went by way of a wall at x = 3.5 m, so they seem to come from
# farther away or from another direction. The tracker reports no object for them.
#
# ## Check the result
#
# The simulator knows where the people really are, which the processing never saw.

# %%
people = [body for body in room.truth(result.frame) if body.kind == "person"]
assert len(result.tracks) == len(people) == 3
for person in people:
    error_m = min(math.hypot(track.x_m - person.x_m, track.y_m - person.y_m) for track in result.tracks)
    print(f"{person.name}: the nearest track is {error_m:.2f} m away")
    assert error_m < 0.5
scratch.cleanup()

# %% [markdown]
# ## The same from the command line
#
# ```sh
# mmw-jcr plot adc_data.bin --config radar.cfg --frame 20 -o range_doppler.png
# mmw-jcr process adc_data.bin --config radar.cfg --objects people
# mmw-jcr gui adc_data.bin --config radar.cfg --objects people
# ```
#
# [Processing](../docs/processing.md) and [tracking](../docs/tracking.md) explain the settings, and
# [plots](../docs/plots.md) lists the other figures.
