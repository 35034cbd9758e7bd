"""One measured series on its own grid, in the product's unit, and the repair of its gaps."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.clock import local_text
from cosim.data.steps import duration_text
from cosim.data.table import Table
from cosim.data.timeline import Timeline
from cosim.data.units import quantity_of
from cosim.data.wallclock import Seconds
from cosim.errors import InputError
from cosim.profiles import resample
from cosim.units import Array

_MAX_FILLED_SHARE = 0.4


def longest_gap_s(max_gap_minutes: float | None) -> float:
    return 60 * (120 if max_gap_minutes is None else max_gap_minutes)


@dataclass(frozen=True, eq=False)
class Fault:
    """Rows that could not be read, which matter only to the days that hold them."""

    spans_s: Array  # the time that each stands for, one a row; infinite beyond the first or last good row
    text: Callable[[int], str]  # the message for one of them

    def within(self, start_s: float, end_s: float) -> Seconds:
        return np.flatnonzero((self.spans_s[:, 1] > start_s) & (self.spans_s[:, 0] < end_s))


@dataclass(frozen=True, eq=False)
class Track:
    name: str
    source: str
    unit: str  # as the file has it
    start_s: int
    step_s: int
    values: Array  # NaN in gaps
    currency: str = ""
    max_gap_minutes: float | None = None
    repairs: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    origin: tuple[Table, Timeline] | None = None
    faults: tuple[Fault, ...] = ()

    @property
    def zone(self) -> str | None:
        return self.origin[1].zone if self.origin else None

    @property
    def end_s(self) -> int:
        return self.start_s + self.step_s * len(self.values)

    def means(self, start_s: int, step_s: int, count: int) -> Array:
        return resample(self._filled, self.step_s, start_s - self.start_s, step_s, count)

    def gaps(self, start_s: int, end_s: int) -> Seconds:
        """The start and end of each gap that reaches into this time, one a row."""
        edges = np.flatnonzero(np.diff(np.isnan(self.values), prepend=False, append=False))
        gaps_s = self.start_s + self.step_s * edges.reshape(-1, 2)
        return gaps_s[(gaps_s[:, 1] > start_s) & (gaps_s[:, 0] < end_s)]

    def long_gaps(self, start_s: int, end_s: int) -> Seconds:
        gaps_s = self.gaps(start_s, end_s)
        return gaps_s[gaps_s[:, 1] - gaps_s[:, 0] > longest_gap_s(self.max_gap_minutes)]

    def whole_since_s(self, end_s: int) -> int:
        """The start of the time before `end_s` that has no long gap and no fault."""
        faults_s = [fault.spans_s[fault.within(-np.inf, end_s)] for fault in self.faults]
        spans_s = np.concatenate([self.long_gaps(self.start_s, end_s), *faults_s])
        return int(min(spans_s[:, 1].max(initial=self.start_s), end_s))

    def fault_report(self, start_s: float, end_s: float) -> tuple[str, ...]:
        """The bad rows outside this time. Raises where one is inside."""
        for fault in self.faults:
            if len(inside := fault.within(start_s, end_s)):
                raise InputError(fault.text(inside[0]))
        count = sum(len(fault.spans_s) for fault in self.faults)
        return tuple(
            f"{count} bad row(s) on other days are left out, such as {f.text(0)}" for f in self.faults[:1]
        )

    def gap_text(self, gap_s: Seconds, zone: str) -> str:
        start_s, end_s = gap_s.tolist()
        text = f"{duration_text(end_s - start_s)} from {local_text(start_s, zone)}"
        if self.origin is None:
            return text
        table, timeline = self.origin
        first, after = np.searchsorted(timeline.times_s, gap_s)
        if first < after:
            return f"{text} ({table.rows_text(timeline.rows[first], timeline.rows[after - 1])})"
        return f"{text} (between {table.rows_text(timeline.rows[first - 1], timeline.rows[first], 'and')})"

    def fill_report(self, start_s: int, end_s: int, zone: str) -> tuple[str, ...]:
        """What is filled in this time. Raises where too much is missing."""
        if len(long_s := self.long_gaps(start_s, end_s)):
            more = f", and {len(long_s) - 1} more long gap(s)" if len(long_s) > 1 else ""
            raise InputError(
                f"{self.source}: {self.name} has no values for {self.gap_text(long_s[0], zone)}{more}. "
                f"Gaps up to `max_gap_minutes` = {longest_gap_s(self.max_gap_minutes) / 60:g} are filled; "
                "give the values or choose other days."
            )
        if not len(gaps_s := self.gaps(start_s, end_s)):
            return ()
        missing_s = int(np.diff(gaps_s.clip(start_s, end_s)).sum())
        first = self.gap_text(gaps_s[0], zone)
        # Amounts of a longer step look like this, and filling between them would multiply them.
        sparse = len(gaps_s) > 3 and missing_s > _MAX_FILLED_SHARE * (end_s - start_s)
        doubt = f"If each value stands for more than {duration_text(self.step_s)}, filling is wrong"
        if sparse and self.max_gap_minutes is None:
            raise InputError(
                f"{self.source}: {self.name} lacks {missing_s / (end_s - start_s):.0%} of its values, first "
                f"for {first}. {doubt}: give it a file of its own, and no `step_minutes`. Otherwise set "
                "`max_gap_minutes`."
            )
        ways = {"price": "with the price before", "hydrogen": "with zero"}
        how = ways.get(quantity_of(self.name), "linearly")
        count = -(-missing_s // self.step_s)
        filled = f"{count} missing value(s) in {len(gaps_s)} gap(s) are filled {how}, first {first}"
        is_lone = (gaps_s[1:, 0] - gaps_s[:-1, 1] == self.step_s).any()  # a value between two gaps
        return (f"{filled}. {doubt}." if (sparse or is_lone) and "per interval" in self.unit else filled,)

    @cached_property
    def _filled(self) -> Array:
        missing = np.isnan(self.values)
        if not missing.any():
            return self.values
        known, wanted, filled = np.flatnonzero(~missing), np.flatnonzero(missing), self.values.copy()
        match quantity_of(self.name):
            case "price":  # a price between two tariff periods was never charged
                filled[wanted] = filled[known[np.maximum(np.searchsorted(known, wanted) - 1, 0)]]
            case "hydrogen":  # nor does a vehicle come because one came before
                filled[wanted] = 0
            case _:
                filled[wanted] = np.interp(wanted, known, filled[known])
        return filled
