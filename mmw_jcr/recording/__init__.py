"""Stored frames: our recordings, other tools' captures, replay and export."""

from mmw_jcr.recording.reader import Recording
from mmw_jcr.recording.replay import Replay
from mmw_jcr.recording.sources import open_source
from mmw_jcr.recording.writer import RecordingWriter

__all__ = ["Recording", "RecordingWriter", "Replay", "open_source"]
