"""The number of each random stream. It is part of the stream's key, so changing one changes the bytes."""

# Keyed by (seed, frame, stream).
NOISE = {"active": 0, "passive": 1}
PHASE = 2
INTERFERER = 3

# Keyed by (seed, stream, ...), with at least four numbers in all.
CLOCK = 4
BODY = 5
FLUCTUATION = 6
CLUTTER = 7
POSTS = 8
CHANNELS = 9
LEAKAGE = 10
SHIFTER = 11
OTHER_SENDER = 12
FREE_RUNNING = 13
