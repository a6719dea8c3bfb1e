"""The dockable views. Each draws a part of a Snapshot, and computes nothing."""
