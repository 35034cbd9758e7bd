"""Turns the plant's operating points into interval means, switch counts and events."""

from collections.abc import Mapping

import numpy as np

from cosim.clock import local
from cosim.plant import Conditions, Flows, Operation
from cosim.timing import OFFSET_STEP_S
from cosim.units import HOUR_S, NEGLIGIBLE_KW

# Metered at the plant's step, because a row's mean flow and mean price cannot give them.
_DERIVED = (
    "grid_import_kw",
    "grid_export_kw",
    "import_cost_per_h",
    "export_revenue_per_h",
    "battery_charge_kw",
    "battery_discharge_kw",
    "sequence_violated",
)
_SWITCHES = ("electrolyzer_starts", "electrolyzer_stops", "fuel_cell_starts", "fuel_cell_stops")


def breaks_sequence(flows: Flows, second_port: bool) -> bool:
    """Whether an operating point breaks one of the four sequences of section IV."""
    if flows.electrolyzer_on:
        blocked = flows.h2_dispensed_nm3_h > 0 and not second_port
        return bool(blocked or flows.fuel_cell_on or flows.battery_kw < -NEGLIGIBLE_KW)
    return bool(flows.fuel_cell_on and flows.battery_kw > NEGLIGIBLE_KW)


def _derived(flows: Flows, conditions: Conditions) -> tuple[float, ...]:
    import_kw, export_kw = max(flows.grid_kw, 0.0), max(-flows.grid_kw, 0.0)
    return (
        import_kw,
        export_kw,
        import_kw * conditions.price_buy,
        export_kw * conditions.price_sell,
        max(flows.battery_kw, 0.0),
        max(-flows.battery_kw, 0.0),
    )


class Meter:
    def __init__(self, second_port: bool) -> None:
        self._second_port = second_port
        self.flows: Flows | None = None  # the latest operating point
        self._more: Mapping[str, float] = {}
        self._points: list[tuple[float, ...]] = []
        self._spans_s: list[float] = []
        self._switches = [0, 0, 0, 0]
        self._notices: dict[tuple[str, str, str], list[float]] = {}

    def add(self, operation: Operation, conditions: Conditions) -> None:
        flows, held_s, notices = operation
        for source, kind, amount, unit in notices:
            totals = self._notices.setdefault((source, kind, unit), [0.0, 0.0])
            totals[0] += held_s
            totals[1] += amount * held_s
        before = self.flows
        if before is not None:  # the first step of a run has no switching cost
            if flows.electrolyzer_on != before.electrolyzer_on:
                self._switches[0 if flows.electrolyzer_on else 1] += 1
            if flows.fuel_cell_on != before.fuel_cell_on:
                self._switches[2 if flows.fuel_cell_on else 3] += 1
        self.flows = flows
        derived, self._more = _derived(flows, conditions), flows.more
        if "co2_kg_kwh" in conditions.more:
            self._more = {**flows.more, "co2_kg_h": max(flows.grid_kw, 0.0) * conditions.more["co2_kg_kwh"]}
        self._points.append(
            (*flows, *self._more.values(), *derived, breaks_sequence(flows, self._second_port))
        )
        self._spans_s.append(held_s)

    @property
    def names(self) -> tuple[str, ...]:
        """Of a row's values. They are known once there is an operating point."""
        return (*Flows._fields, *self._more, *_DERIVED, *_SWITCHES)

    def mean_flows(self, rows: list[list[float]]) -> Flows:
        values, width = mean(rows, [1.0] * len(rows)), len(Flows._fields)
        return Flows(*values[:width]).plus(dict(zip(self._more, values[width:], strict=False)))

    def take_row(self) -> list[float]:
        """The means and counts since the last row."""
        row = [*mean(self._points, self._spans_s), *self._switches]
        self._points, self._spans_s, self._switches = [], [], [0, 0, 0, 0]
        return row

    def take_events(self) -> list[tuple[str, str, float, str, float]]:
        """(source, kind, mean amount while it lasted, unit, hours) of each notice since the last call."""
        notices, self._notices = self._notices, {}
        return [
            (source, kind, integral / span_s, unit, span_s / HOUR_S)
            for (source, kind, unit), (span_s, integral) in notices.items()
        ]


class PeakMeter:
    """The highest 15-minute mean import of each local calendar month so far, as a demand charge sees it."""

    def __init__(self, timezone: str, row_s: int) -> None:
        self.peaks_kw: dict[tuple[int, int], float] = {}
        self._timezone, self._row_s = timezone, row_s
        self._quarter_kw: list[float] = []

    def _month(self, time_s: int) -> tuple[int, int]:
        time = local(time_s, self._timezone)
        return time.year, time.month

    def peak_kw(self, time_s: int) -> float:
        return self.peaks_kw.get(self._month(time_s), 0.0)

    def add(self, time_s: int, grid_kw: float, is_last: bool) -> None:
        """The row that starts at `time_s`."""
        self._quarter_kw.append(grid_kw)
        if is_last or not (time_s + self._row_s) % OFFSET_STEP_S:
            mean_kw, self._quarter_kw = sum(self._quarter_kw) / len(self._quarter_kw), []
            self.peaks_kw[self._month(time_s)] = max(self.peak_kw(time_s), mean_kw)


def mean(rows: list, weights: list[float]) -> list[float]:
    if len(rows) == 1:
        return list(rows[0])
    return (np.array(weights) @ np.array(rows) / sum(weights)).tolist()
