"""Print the tracks in a recording or capture: python examples/process_recording.py SOURCE [CONFIG]"""

import sys

import mmw_jcr

with mmw_jcr.open_source(*sys.argv[1:3]) as radar:
    for result in mmw_jcr.process(radar):
        for track in result.tracks:
            print(
                f"{result.time_s:.2f} s: track {track.id} at ({track.x_m:.2f}, {track.y_m:.2f}) m, "
                f"moving ({track.vx_mps:.2f}, {track.vy_mps:.2f}) m/s"
            )
