"""Turns the plant's operating points into interval means, switch counts and events."""

import numpy as np

from cosim.plant import Conditions, Flows, Operation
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
METERED = (*Flows._fields, *_DERIVED, *_SWITCHES)


def breaks_sequence(flows: Flows) -> bool:
    """Whether an operating point breaks one of the four sequences of section IV."""
    if flows.electrolyzer_on:
        return bool(flows.h2_dispensed_nm3_h > 0 or flows.fuel_cell_on or flows.battery_kw < -NEGLIGIBLE_KW)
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
        breaks_sequence(flows),
    )


class Meter:
    def __init__(self) -> None:
        self.flows: Flows | None = None  # the latest operating point
        self._conditions: Conditions | None = None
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
        if flows is before and conditions == self._conditions and self._spans_s:
            self._spans_s[-1] += held_s
            return
        if before is not None:  # the first step of a run has no switching cost
            if flows.electrolyzer_on != before.electrolyzer_on:
                self._switches[0 if flows.electrolyzer_on else 1] += 1
            if flows.fuel_cell_on != before.fuel_cell_on:
                self._switches[2 if flows.fuel_cell_on else 3] += 1
        self.flows, self._conditions = flows, conditions
        self._points.append(flows + _derived(flows, conditions))
        self._spans_s.append(held_s)

    def take_row(self) -> list[float]:
        """The METERED values since the last row."""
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


def mean(rows: list, weights: list[float]) -> list[float]:
    if len(rows) == 1:
        return list(rows[0])
    return (np.array(weights) @ np.array(rows) / sum(weights)).tolist()
