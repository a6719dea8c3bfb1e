"""The firmware images, and the lines that each takes."""
