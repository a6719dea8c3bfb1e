"""A board is data: one TOML file in this folder gives its chip, limits, antennas and signs."""
