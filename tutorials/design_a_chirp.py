# %% [markdown]
# # Designing a chirp
#
# In mmWave Studio you choose a slope, a sample rate and an idle time, and then work out what they can measure.
# This tutorial goes the other way: you say what to measure, and get a profile that the chip, its firmware and
# the DCA1000 all accept. A profile here is the radar's whole configuration, not only its `profileCfg`.
#
# ## Say what you want
#
# Suppose that an AWR1843BOOST should see to 60 m, in range bins of 5 cm, at radial speeds of up to 8 m/s.

# %%
from dataclasses import replace

import mmw_jcr

wishes = mmw_jcr.Wishes("awr1843boost", range_m=60, resolution_m=0.05, speed_mps=8)
try:
    mmw_jcr.design(wishes)
except mmw_jcr.DesignConflict as conflict:
    print(conflict)

# %% [markdown]
# Fine resolution needs a wide sweep, and high speed needs a short chirp. Together they make the ramp steep, and
# a steep ramp puts the echo from 60 m beyond the chip's intermediate-frequency (IF) bandwidth. The error says
# how far each wish would have to give way.
#
# ## Give way on one wish
#
# We settle for 20 m. The design's `text` is a profile in TOML, with the reason for each value.

# %%
wishes = replace(wishes, range_m=20)
design = mmw_jcr.design(wishes)
print(design.text)

# %% [markdown]
# ## Try it before you touch a board
#
# The simulator runs the new profile on three targets. Two of them are only 20 cm apart, and the third is near
# the limits of both range and speed.

# %%
targets = [mmw_jcr.Body.at(6.0, 0, 2.0), mmw_jcr.Body.at(6.2, 0, 2.0), mmw_jcr.Body.at(19.0, 20, -7.0)]
profile = design.profile
radar = mmw_jcr.SimulatedRadar(profile, mmw_jcr.Scene(targets=targets))
cube = mmw_jcr.unpack(radar.frame(0).data, profile)

image = mmw_jcr.range_doppler_map(cube, profile)
figure = mmw_jcr.Plot("range-doppler", image, title="The designed chirp, simulated").figure()
near = (image.range_m > 5.6) & (image.range_m < 6.6)
inset = figure.axes[0].inset_axes((0.5, 0.65, 0.3, 0.3))
inset.plot(image.range_m[near], image.power_db[:, near].max(axis=0), ".-")
inset.tick_params(colors="white", labelsize="small")
inset.set_xlabel("Range (m)", color="white", size="small")
inset.set_ylabel("dB", color="white", size="small")
figure.savefig("designed_chirp.png", dpi=120)

# %% [markdown]
# ![The range-Doppler map of the three targets](designed_chirp.png)
#
# The inset is a cut through the close pair. They are four range bins apart, and the Hann window, which keeps
# the sidelobes low, makes each peak about that wide.
#
# ## Check the result
#
# Each target must be detected within a bin of its true range and speed.

# %%
for found, true in zip(mmw_jcr.detect(cube, profile), radar.truth(0), strict=True):
    print(
        f"Found {found.range_m:5.2f} m, {found.velocity_mps:+.2f} m/s; "
        f"true {true.range_m:5.2f} m, {true.velocity_mps:+.2f} m/s"
    )
    assert abs(found.range_m - true.range_m) < wishes.resolution_m
    assert abs(found.velocity_mps - true.velocity_mps) < profile.velocity_resolution_mps

# %% [markdown]
# ## The same from the command line
#
# ```sh
# mmw-jcr design --board awr1843boost --range 20 --resolution 0.05 --speed 8 -o mine.toml
# mmw-jcr convert mine.toml -o mine.cfg    # the same chirps as lines for TI's firmware
# ```
#
# Every command that takes `--config` takes `mine.toml`. [Designing chirps](../docs/design.md) lists the other
# wishes, and [configuration](../docs/configuration.md) explains each key of the profile.
