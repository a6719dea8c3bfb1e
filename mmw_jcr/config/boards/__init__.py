"""A board is data: its chip, limits, antennas and lanes."""
