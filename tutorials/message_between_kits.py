# %% [markdown]
# # A message between two kits
#
# This tutorial sends text from one radar to another, with no cable between them and with TI's stock firmware
# on both. A kit is a board with its DCA1000. The two kits are emulated, 6 m apart, and each has its own crystal.
#
# Delay-Doppler quadrature amplitude modulation ([DD-QAM](../docs/modem.md)) puts data in the delay, the Doppler
# shift and the phase of chirps. Two free-running kits have no phase in common, so this link uses the delay
# alone, and gives each chirp one of 64 delays.
#
# ## Send it
#
# Both ends take the link from the same profile. `send_between` starts the listener, loads the message into the
# sender's chirp table, and stops both kits afterwards. The sender tracks its surroundings with the same chirps.

# %%
import matplotlib.pyplot as plt
import numpy as np

import mmw_jcr

message = b"Hello from the other kit"
scene = mmw_jcr.load_scene("two-kits")
link = mmw_jcr.no_wire_link(mmw_jcr.load_profile("awr1843-no-wire"))

with mmw_jcr.FreeRunningPair("awr1843boost", link.firmware, scene) as kits:
    exchange = mmw_jcr.send_between(link, kits.sender.connection, kits.listener.connection, message)

print(f"The listener received {exchange.received!r}")
for track in sorted(exchange.tracks, key=lambda track: track.y_m):
    print(f"The sender tracked something at ({track.x_m:+.1f}, {track.y_m:.1f}) m")

# %% [markdown]
# ## Check the result
#
# A message is delivered only if its checksum is right. The three tracks are a cabinet, the other kit and a person.

# %%
assert exchange.received == message
assert len(exchange.tracks) == 3

# %% [markdown]
# ## See what the listener sees
#
# The listener does not sweep. It waits at one frequency in the middle of the sender's ramp, so each of the
# sender's chirps crosses its intermediate-frequency band as a short burst. The data moves each burst in time.
# To look at that, we take one frame of the same link from the simulator, which needs no kits.

# %%
with mmw_jcr.simulate_link(link.profile, message, scene, role="passive", frames=2) as listener:
    *_, result = mmw_jcr.process(listener, mmw_jcr.Settings(keep_arrays=True))
samples = result.cube[40, 0]  # one stretch of the listener's only RX
chirps, delays_s = np.transpose(result.link.delays[:100])

figure, (above, below) = plt.subplots(2, figsize=(6.5, 5), layout="constrained")
above.plot(1e6 * np.arange(samples.size) / listener.profile.sample_rate_hz, np.abs(samples), linewidth=0.7)
above.set(title="The listener's samples", xlabel="Time (µs)", ylabel="Magnitude (ADC counts)")
below.plot(chirps, 1e6 * delays_s, ".")
below.set(title="The delay that it reads from each burst", xlabel="The sender's chirp", ylabel="Delay (µs)")
figure.savefig("bursts.png", dpi=120)

# %% [markdown]
# ![The bursts in the listener's samples, and their delays](bursts.png)
#
# The bursts are unevenly spaced, and that spacing is the message. A few chirps are pilots, which always have zero
# delay. From them the listener finds the sender's timing and the difference between the crystals.
#
# ## With real kits
#
# Set up each kit as for [a capture](first_capture.py), flash TI's Studio CLI firmware after reading
# [the warning about its power supply](../docs/hardware.md#firmware), and let the kits face each other.
# Start the listener first:
#
# ```sh
# mmw-jcr receive --no-wire --port COM7              # on one computer
# mmw-jcr send --no-wire --port COM4 --text "Hello"  # on the other
# ```
#
# **This link has not yet run on real boards.** [Its page](../docs/no-wire.md) gives the data rates, a mode in which
# sensing never pauses, and what is assumed about the hardware.
