"""Chirp design: from what a radar should measure to the chirps that measure it."""
