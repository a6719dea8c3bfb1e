"""The ways in which a TI ``.cfg`` sets each chirp's phase: BPM, the DDM demo and advanced chirps."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from mmw_jcr.config.boards.board import DDM_SUB_BANDS, EVM_TX_ORDER
from mmw_jcr.config.formats.cfg_lines import Command
from mmw_jcr.config.formats.chip_setup import TX_SLOTS, ChirpEntry, Setup, bits_of, chirp_indices, unpack_bpm
from mmw_jcr.config.limits import MAX_PATTERN

_DDM_DEMO_COMMANDS = {"compressionCfg", "intfMitigCfg", "localMaxCfg"}
_FIRST_PHASE = 7  # advanced chirp parameter of TX0


def apply_bpm(setup: Setup, commands: list[Command]) -> None:
    """``bpmCfg`` inverts the second TX on its second chirp; ``bpmCfgAdvanced`` any TX on any chirp."""
    pairs: dict[int, Command] = {}
    for command in commands:
        if command.name == "bpmCfg":
            command.expect("sub-frame, enable, first chirp, second chirp")
            subframe = command.integer(0, -1, 3)
            pairs = ({} if subframe < 0 else pairs) | {subframe: command}
        elif command.name == "bpmCfgAdvanced":
            command.expect("first chirp, last chirp, phase bits")
            for index in chirp_indices(command.where, command.integer(0), command.integer(1)):
                setup.beat_phases[index] = unpack_bpm(command.integer(2))
    for command in pairs.values():
        if command.integer(1, 0, 1):
            index = command.integer(3)
            used = bits_of(setup.entries[index].tx_mask) if index in setup.entries else ()
            if len(used) != 2:
                raise command.error(f"needs two TX on chirp {index}, which has {len(used)}")
            setup.beat_phases[index] = unpack_bpm(2 << 2 * used[1])


def apply_ddm(setup: Setup, last: dict[str, Command]) -> None:
    """The phases that DDM firmware adds by itself: the phase of rank m advances m/N cycle a chirp."""
    enabled = bits_of(setup.tx_mask or 0)
    together = all(len(bits_of(entry.tx_mask)) > 1 for entry in setup.entries.values())
    if command := last.get("ddmCfg"):
        command.expect("sub-bands")
        ranked, bands = enabled, command.integer(0, 0, 512)
        setup.warn(f"{command.where}: ddmCfg is not TI's; read as {bands} sub-bands with the TX in order")
    elif command := last.get("ddmPhaseShiftAntOrder"):
        command.expect("first TX, second TX, third TX, fourth TX")
        order = [command.integer(position, 0, 3) for position in range(4)]
        if len(set(order)) < 4:
            raise command.error("must name each of the four TX once")
        ranked, bands = tuple(tx for tx in order if tx in enabled), DDM_SUB_BANDS.get(len(enabled), 0)
    elif together and _DDM_DEMO_COMMANDS & last.keys():
        ranked, bands = tuple(tx for tx in EVM_TX_ORDER if tx in enabled), DDM_SUB_BANDS.get(len(enabled), 0)
        setup.warn(
            f"{setup.bursts[0].where}: DDM with no ddmPhaseShiftAntOrder; the EVM's 0 2 3 1 is assumed"
        )
    else:
        return
    for n in range(bands if together else 0):
        setup.beat_phases[n] = tuple(
            ranked.index(tx) * n / bands if tx in ranked else 0.0 for tx in range(TX_SLOTS)
        )


@dataclass(frozen=True)
class _Parameter:
    """One ``advChirpCfg`` with its table: a chirp's value is the accumulated step plus a table entry."""

    command: Command
    table: tuple[float, ...]

    def values(self, count: int, subframe: int, *, phase: bool) -> list[float]:
        command = self.command
        step_reset, step_every, table_reset, table_every = (command.integer(n) for n in (2, 3, 8, 9))
        step, table = command.number(4 + subframe), self.table
        if phase:  # in cycles; the step's 16 bits stand for a simple fraction
            simple = Fraction(step / 360).limit_denominator(512)
            step = float(simple) if abs(simple - step / 360) < 2**-15 else step / 360
            table = tuple(int(degrees / 5.625 + 1e-9) / 64 for degrees in table)
        first = command.integer(12) * subframe

        def position(chirp: int, reset: int, every: int) -> int:
            return (chirp % reset if reset else chirp) // every if every else 0

        entries = [first + position(n, table_reset, table_every) for n in range(count)]
        if not all(0 <= entry < len(table) for entry in entries):
            raise command.error(
                f"needs entry {max(entries, key=abs)} of a table of {len(table)}, which does not wrap on the "
                f"chip (error 313); to repeat the table, set its reset period to {table_every * len(table)}"
            )
        return [step * position(n, step_reset, step_every) + table[one] for n, one in enumerate(entries)]


def apply_advanced_chirps(setup: Setup, commands: list[Command]) -> None:
    """Unroll ``advChirpCfg`` and ``LUTDataCfg`` into the chirp table. The loops count single chirps here."""
    parameters = _parameters(commands)
    setup.entries.clear()
    for burst_index, burst in enumerate(setup.bursts):
        total = burst.loops
        if missing := {0, 5} - parameters.keys():
            raise commands[0].error(f"starts advanced chirps that lack advChirpCfg {min(missing)}")
        if total > MAX_PATTERN:
            raise parameters[0].command.error(f"gives {total} chirps, over the limit of {MAX_PATTERN}")
        columns = [
            parameters[n].values(total, burst.subframe, phase=n >= _FIRST_PHASE)
            if n in parameters
            else [0] * total
            for n in range(_FIRST_PHASE + TX_SLOTS)
        ]
        rows = [
            (*row[:_FIRST_PHASE], *(round(phase % 1, 9) % 1 for phase in row[_FIRST_PHASE:]))
            for row in zip(*columns, strict=True)
        ]
        period = next((n for n in range(1, total) if total % n == 0 and rows[n:] == rows[:-n]), total)
        first = len(setup.entries)
        for index, (ramp, hz, khz_per_us, idle_us, adc_us, mask, bpm, *phases) in enumerate(
            rows[:period], first
        ):
            if not 0 <= mask < 2**TX_SLOTS:
                raise parameters[5].command.error(f"gives the TX mask {mask:g}")
            entry = ChirpEntry(int(ramp), int(mask), hz, khz_per_us * 1e9, idle_us / 1e6, adc_us / 1e6)
            setup.entries[index] = entry
            setup.beat_phases[index], setup.shifter[index] = unpack_bpm(math.floor(bpm)), tuple(phases)
        setup.bursts[burst_index] = replace(burst, first=first, count=period, loops=total // max(period, 1))


def _parameters(commands: list[Command]) -> dict[int, _Parameter]:
    parameters: dict[int, _Parameter] = {}
    for command in commands:
        if command.name == "advChirpCfg":
            command.expect(
                "parameter, reset, step reset, step period, step 0, step 1, step 2, step 3, table reset, "
                "table period, table offset, entries, sub-frame offset, size, scale, dither"
            )
            parameters[command.integer(0, 0, 10)] = _Parameter(command, ())
        elif command.name == "LUTDataCfg":
            if not command.words or (index := command.integer(0)) not in parameters:
                raise command.error("must name a parameter that an earlier advChirpCfg has set")
            table = tuple(command.number(n) for n in range(1, len(command.words)))
            parameters[index] = replace(parameters[index], table=table)
    for one in parameters.values():
        if len(one.table) != (count := one.command.integer(11, 1)):
            raise one.command.error(f"declares {count} table entries, but LUTDataCfg gives {len(one.table)}")
    return parameters
