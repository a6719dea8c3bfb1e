"""A live board and its DCA1000 as a source of Results."""

import logging
from collections.abc import Iterator
from typing import Any, Self

from mmw_jcr.config import Role
from mmw_jcr.device import Connection, LiveRadar
from mmw_jcr.errors import ConfigError
from mmw_jcr.pipeline.result import Result
from mmw_jcr.pipeline.result_source import RadarResults

log = logging.getLogger(__name__)


class KitResults(RadarResults):
    """The Results of a ``LiveRadar``, or of the kit at a ``Connection``, as its frames arrive.

    If processing is slower than the radar, frames are skipped. Closing says how many, and how many were damaged.
    """

    _seen = _skipped = _damaged = 0

    @classmethod
    def accepts(cls, source: Any) -> bool:
        return isinstance(source, Connection | LiveRadar)

    @classmethod
    def create(cls, source: Any, role: Role | None, command_port: str | None, **options: Any) -> Self:
        if isinstance(source, Connection):
            if (config := options.pop("config", None)) is None:
                raise ConfigError("a live board needs a configuration; name one with --config")
            source = LiveRadar(config, source, board=options.pop("board", None))
        return super().create(source, role, command_port, **options)

    def open(self) -> None:
        """Connect to the kit. The profiles may change with that, since the board that answers decides them."""
        super().open()
        self.profiles = self.radar.profiles

    def _results(self, bounds: slice, workers: int | None, scheduler: str | None) -> Iterator[Result]:
        previous = None
        for result in super()._results(bounds, workers, scheduler):
            self._seen += 1
            self._damaged += not result.complete
            self._skipped += 0 if previous is None else max(result.frame - previous - 1, 0)
            previous = result.frame
            yield result

    def close(self) -> None:
        """Stop the radar, and warn of any frames that were skipped or damaged."""
        super().close()
        if self._skipped:
            log.warning(
                "%d of %d frames were lost, or skipped because processing fell behind; `mmw-jcr capture` "
                "records at full rate",
                self._skipped,
                self._skipped + self._seen,
            )
        if self._damaged:
            log.warning("%d frames lost samples; `mmw-jcr doctor` checks the receive buffer", self._damaged)
        self._seen = self._skipped = self._damaged = 0
