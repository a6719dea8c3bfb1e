"""The active and passive roles: frames in, results out."""

from mmw_jcr.pipeline.result import Result
from mmw_jcr.pipeline.roles import Pipeline, Settings, process
from mmw_jcr.pipeline.simulation import SimulatedLink

__all__ = ["Pipeline", "Result", "Settings", "SimulatedLink", "process"]
