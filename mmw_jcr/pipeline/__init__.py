"""The active and passive roles: frames in, results out."""

from mmw_jcr.pipeline.live_link import Exchange, send_between
from mmw_jcr.pipeline.point_cloud import PointCloud
from mmw_jcr.pipeline.result import Result
from mmw_jcr.pipeline.result_source import ResultSource
from mmw_jcr.pipeline.roles import Pipeline, Settings
from mmw_jcr.pipeline.simulation import SimulatedLink, simulate_link
from mmw_jcr.pipeline.sources import open_results, process, source_kind

__all__ = [
    "Exchange", "Pipeline", "PointCloud", "Result", "ResultSource", "Settings", "SimulatedLink",
    "open_results", "process", "send_between", "simulate_link", "source_kind",
]  # fmt: skip
