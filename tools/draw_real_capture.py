"""Draw the README's picture of a real capture: ``python tools/draw_real_capture.py FOLDER``.

The folder holds ``adc_data.bin`` and ``radar.cfg``. For the README it is ``captures/awr1642-studio-moving`` of the
field data: the frame ``doppler_example_1.npy`` of the repository PreSenseRadar/OpenRadar (Apache-2.0), packed as a
DCA1000 writes it, with the chirps that its notebooks give.
"""

import argparse
from pathlib import Path

import mmw_jcr

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "real-capture.png"
SPEEDS_SHOWN_MPS = (-2.5, 2.5)


def draw(folder: Path, output: Path) -> None:
    """Save the range-Doppler map of a capture's first frame, with a ring on each moving detection."""
    with mmw_jcr.open_source(folder / "adc_data.bin", folder / "radar.cfg") as radar:
        profile = radar.profile
        cube = mmw_jcr.unpack(radar.read(0).data, profile)
    image = mmw_jcr.range_doppler_map(cube, profile)
    bin_mps = profile.velocity_resolution_mps
    moving = [one for one in mmw_jcr.detect(cube, profile) if abs(one.velocity_mps) > bin_mps]

    figure = mmw_jcr.Plot("range-doppler", image, title="A real capture (data: OpenRadar)").figure()
    axes = figure.axes[0]
    ranges_m, velocities_mps = [one.range_m for one in moving], [one.velocity_mps for one in moving]
    axes.scatter(ranges_m, velocities_mps, facecolors="none", edgecolors="red", label="Moving detections")
    axes.set_ylim(SPEEDS_SHOWN_MPS)
    axes.legend(loc="upper left")
    figure.set_size_inches(5.2, 4.0)
    figure.savefig(output, dpi=130)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=PICTURE)
    arguments = parser.parse_args()
    draw(arguments.folder, arguments.output)
