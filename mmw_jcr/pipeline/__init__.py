"""The active and passive roles: frames in, results out."""

from mmw_jcr.pipeline.point_cloud import PointCloud
from mmw_jcr.pipeline.result import Result
from mmw_jcr.pipeline.result_source import ResultSource
from mmw_jcr.pipeline.roles import Pipeline, Settings, process
from mmw_jcr.pipeline.simulation import SimulatedLink
from mmw_jcr.pipeline.sources import open_results, source_kind

__all__ = [
    "Pipeline", "PointCloud", "Result", "ResultSource", "Settings", "SimulatedLink", "open_results", "process",
    "source_kind",
]  # fmt: skip
