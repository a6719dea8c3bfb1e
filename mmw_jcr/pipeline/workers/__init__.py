"""Running functions in other processes: on this computer's cores, or on a Dask cluster."""

from mmw_jcr.pipeline.workers.local import WORK_FOR_A_WORKER_S, core_count
from mmw_jcr.pipeline.workers.pool import Call, Pool

__all__ = ["WORK_FOR_A_WORKER_S", "Call", "Pool", "core_count"]
