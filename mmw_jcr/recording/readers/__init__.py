"""Readers for the files and streams of other tools."""
