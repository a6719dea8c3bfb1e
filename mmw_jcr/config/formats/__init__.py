"""The files that describe a configuration: TOML, TI .cfg, and those of mmWave Studio."""
