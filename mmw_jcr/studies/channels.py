"""Messages delivered by each link over real channels, and how often the shared-clock link starts cold."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from mmw_jcr.errors import ConfigError
from mmw_jcr.studies.channels_links import STUDIED_LINKS
from mmw_jcr.studies.channels_scenes import CHANNELS
from mmw_jcr.studies.channels_trials import count_cold_starts, count_messages, why_not
from mmw_jcr.studies.common import Row, StudyResult, batches, rate_interval
from mmw_jcr.studies.setups import check_snr
from mmw_jcr.studies.workers import Job, Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLD_START = "cold-start"
"""The name, among the channels, of the row that counts cold starts."""

_COLD_START_LINK, _COLD_START_SNR_DB = "shared-clock", -40.0
_TRIALS_A_JOB, _COLD_STARTS_A_JOB = 5, 25


def study_channels(
    workers: Workers,
    *,
    links: Sequence[str] = (),
    channels: Sequence[str] = (),
    snr_db: Sequence[float] = (),
    trials: int,
    cold_starts: int,
    full_size: bool = False,
    seed: int = 0,
) -> StudyResult:
    """One row for each channel, link and SNR. Every trial has its own scene and one message.

    Args:
        workers: Where the trials run.
        links: Names in ``STUDIED_LINKS``; all of them if empty.
        channels: Names in ``CHANNELS``, or ``COLD_START``; all of them if empty.
        snr_db: SNRs of one sample on each link's shipped profile; the link's usual ones if empty.
        trials: Messages in each row.
        cold_starts: Trials in each row of cold starts.
        full_size: Whether to run the shipped profiles, and not their cheaper relatives.
        seed: Fixes every scene and all noise.
    """
    links = _chosen("--link", links, STUDIED_LINKS)
    channels = _chosen("--channel", channels, [*CHANNELS, COLD_START])
    check_snr(list(snr_db))
    levels, common = list(dict.fromkeys(snr_db)), {"full_size": full_size, "seed": seed}
    cells = [
        {"channel": channel, "link": link, "snr_db": float(level)}
        for channel in channels
        if channel != COLD_START
        for link in links
        for level in levels or STUDIED_LINKS[link].snr_db
    ]
    notes = [why_not(str(cell["link"]), str(cell["channel"])) for cell in cells]
    jobs = [
        [] if note else [cell | common | batch for batch in batches(trials, _TRIALS_A_JOB)]
        for cell, note in zip(cells, notes, strict=True)
    ]
    rows = _rows(workers, count_messages, cells, jobs, notes)
    if COLD_START in channels and _COLD_START_LINK in links:
        levels = levels or [_COLD_START_SNR_DB]
        cells = [{"channel": COLD_START, "link": _COLD_START_LINK, "snr_db": level} for level in levels]
        parts = batches(cold_starts, _COLD_STARTS_A_JOB)
        jobs = [[{"snr_db": level, **common, **batch} for batch in parts] for level in levels]
        rows += _rows(workers, count_cold_starts, cells, jobs, [""] * len(cells))
    if not rows:
        raise ConfigError(f"cold starts are counted on one link only; add --link {_COLD_START_LINK}")
    return StudyResult(rows, lambda figure: _draw(figure, rows), (10.0, 7.5))


def _chosen(flag: str, names: Sequence[str], known: Iterable[str]) -> list[str]:
    known = list(known)
    for name in names:
        if name not in known:
            raise ConfigError(f"{flag} takes {', '.join(known)}, not {name!r}")
    return [name for name in known if not names or name in names]


def _rows(
    workers: Workers, count: Callable[..., Any], cells: list[Row], jobs: list[list[Job]], notes: list[str]
) -> list[Row]:
    """Run each cell's jobs and add up their counts. A cell with no jobs has no rate, and a note says why."""
    counts, rows = iter(workers.map(count, [job for group in jobs for job in group])), []
    for cell, group, note in zip(cells, jobs, notes, strict=True):
        results, trials = [next(counts) for _ in group], sum(job["count"] for job in group)
        delivered, corrupt = (sum(result[column] for result in results) for column in (0, 1))
        rate, low, high = (delivered / trials, *rate_interval(delivered, trials)) if trials else [None] * 3
        counted = {"trials": trials, "delivered": delivered, "corrupt": corrupt}
        rows.append(
            cell | counted | {"delivery": rate, "delivery_low": low, "delivery_high": high, "note": note}
        )
    return rows


def label(channel: str) -> str:
    """A row of the table, in words."""
    return "Cold starts that lock" if channel == COLD_START else CHANNELS[channel].label


def column(row: Row) -> str:
    """The heading of the column in which a result stands."""
    return f"{row['link']}, {row['snr_db']:g} dB"


def _draw(figure: "Figure", rows: list[Row]) -> None:
    axes, channels = figure.subplots(), list(dict.fromkeys(row["channel"] for row in rows))
    columns = list(dict.fromkeys(map(column, rows)))
    for number, name in enumerate(columns):
        line = [row for row in rows if column(row) == name and row["trials"]]
        rates = [row["delivery"] for row in line]
        bars = [
            [abs(row[key] - row["delivery"]) for row in line] for key in ("delivery_low", "delivery_high")
        ]
        places = [
            channels.index(row["channel"]) + 0.8 * ((number + 0.5) / len(columns) - 0.5) for row in line
        ]
        axes.errorbar(rates, places, xerr=bars, fmt="o", markersize=3, linewidth=1, label=name)
    axes.set_yticks(range(len(channels)), [label(channel) for channel in channels])
    axes.set(
        xlabel="Share delivered, with its 95 % interval", xlim=(-0.02, 1.02), ylim=(len(channels) - 0.5, -0.5)
    )
    axes.grid(axis="x", alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4)
