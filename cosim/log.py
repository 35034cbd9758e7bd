"""Collects a run's rows compactly, and turns them into a Run."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from cosim.control import Decision, Forecast, Plan
from cosim.costs import Costs
from cosim.errors import CosimError
from cosim.forecasts.scores import forecast_kpis
from cosim.kpis import compute_kpis
from cosim.meter import Meter
from cosim.model import SystemModel
from cosim.plant import Command, State
from cosim.prediction import Prediction
from cosim.profiles import COLUMNS, Profiles
from cosim.rows import Rows
from cosim.run import Run, plain, versions
from cosim.timing import StepGrid
from cosim.units import HOUR_S

_SOLVER = {
    "stage": str,
    "path": str,
    "status": str,
    "solve_s": float,
    "objective": float,
    "slack": str,
    "gap": float,
}
_EVENTS = {"source": str, "kind": str, "amount": float, "unit": str, "duration_h": float}


class Log:
    def __init__(
        self,
        profiles: Profiles,
        grid: StepGrid,
        row_s: int,
        costs: Costs,
        initial: State,
        model: SystemModel,
        controller: str,
        seed: int,
        scenario: Mapping[str, Any],
    ) -> None:
        self._profiles, self._grid, self._row_s, self._costs, self.initial = (
            profiles,
            grid,
            row_s,
            costs,
            initial,
        )
        self._about: dict[str, Any] = {
            "controller": controller,
            "seed": seed,
            "scenario": plain(scenario),
            "model": plain(asdict(model)),
            "timezone": profiles.timezone,
            "step_s": row_s,
            "currency": costs.currency,
        }
        self.notes = [*profiles.notes, *costs.caveats(profiles.currency)]
        if unused_s := profiles.end_s - profiles.start_s - grid.count * grid.step_s:
            self.notes.append(f"{unused_s} s at the ends of the data fill no control step and are left out.")
        self._forecasts, self._commands, self._predicted, self._plant = (array("d") for _ in range(4))
        self._plant_names: tuple[str, ...] = ()
        self._set_points: dict[str, dict[int, float]] = {}  # further ones, by the steps that gave them
        self._uncertain = profiles.uncertain
        self._plans: list[Plan] = []
        self._solves: list[tuple] = []
        self._events: list[tuple] = []

    def add_decision(
        self, time_s: int, forecast: Forecast, decision: Decision, command: Command, expected: Prediction
    ) -> None:
        ahead, near = forecast.day_ahead, forecast.intraday
        row = (time_s - int(ahead.time_s[0])) // self._grid.step_s
        for name in self._uncertain:
            self._forecasts.extend((getattr(ahead, name)[row], getattr(near, name)[0]))
        self._commands.extend(command)  # type: ignore[arg-type]
        for name, value in command.more.items():
            self._set_points.setdefault(name, {})[(time_s - self._grid.start_s) // self._grid.step_s] = value
        self._predicted.extend(expected)
        if decision.plan:
            self._plans.append(decision.plan)
        for solve in decision.solves:
            names = ",".join(notice.kind for notice in solve.slack)
            self._solves.append(
                (
                    time_s,
                    solve.stage,
                    solve.path,
                    solve.status,
                    solve.seconds,
                    solve.objective,
                    names,
                    solve.gap,
                )
            )
            events = [(n.source, f"slack_{n.kind}", n.amount, n.unit, 0.0) for n in solve.slack]
            if solve.status != "optimal":
                events.append(
                    (solve.stage, "fallback" if solve.path == "fallback" else solve.status, 1.0, "1", 0.0)
                )
            self.add_events(time_s, events)

    def add_row(self, meter: Meter, metered: list[float], state: State) -> None:
        self._plant_names = self._plant_names or (*meter.names, *State._fields, *state.more)
        self._plant.extend((*metered, *state, *state.more.values()))

    def add_events(self, time_s: int, events: Sequence[tuple]) -> None:
        self._events += [(time_s, *event) for event in events]

    def latest_step(self) -> dict[str, np.ndarray]:
        """The plant's rows in the last control step."""
        rows = self._grid.step_s // self._row_s
        table = np.array(self._plant[-rows * len(self._plant_names) :]).reshape(rows, -1)
        return dict(zip(self._plant_names, table.T, strict=True))

    def to_run(self, steps: int) -> Run:
        """The first `steps` control steps."""
        if not steps:
            raise CosimError("the run has not finished a step yet")
        grid = self._grid
        repeat, end_s = grid.step_s // self._row_s, grid.time_s(steps)
        times_s = np.arange(grid.start_s, end_s, self._row_s)

        def signals(values: array, names: Sequence[str], repeat: int) -> Rows:
            table = np.array(values[: len(times_s) // repeat * len(names)]).reshape(-1, len(names))
            return Rows(times_s, dict(zip(names, np.repeat(table.T, repeat, axis=1), strict=True)))

        def records(rows: list[tuple], kinds: Mapping[str, type]) -> Rows:
            finished = [row for row in rows if row[0] < end_s]
            stamps, *columns = zip(*finished, strict=True) if finished else [()] * (len(kinds) + 1)
            return Rows(
                np.array(stamps, np.int64),
                dict(zip(kinds, map(np.array, columns, kinds.values()), strict=True)),
            )

        names = (*COLUMNS, *self._profiles.optional)
        inputs = {name: self._profiles.means(name, grid.start_s, self._row_s, len(times_s)) for name in names}
        commands = signals(self._commands, Command._fields, repeat)
        for name, given in self._set_points.items():
            commands.columns[name] = np.repeat([given.get(step, np.nan) for step in range(steps)], repeat)
        issued = [f"{name}_{kind}" for name in self._uncertain for kind in ("day_ahead", "intraday")]
        forecasts = signals(self._forecasts, issued, repeat)
        run = Run(
            inputs=Rows(times_s, inputs),
            forecasts=forecasts,
            commands=commands,
            predicted=signals(self._predicted, Prediction._fields, repeat),
            plant=signals(self._plant, self._plant_names, 1),
            plans=self._plan_rows(end_s),
            solver=records(self._solves, _SOLVER),
            events=records(self._events, _EVENTS),
            kpis={},
            status="complete" if steps == grid.count else "incomplete",
            notes=list(self.notes),
            versions=versions(),
            **self._about,
        )
        run.kpis.update(compute_kpis(run, self._costs, self.initial, grid.step_s / HOUR_S))
        if count := run.kpis["time_limits"]:
            run.notes.append(
                f"The clock ended {count} of the solves, so this result depends on the computer's speed. "
                "Raise controller.time_limit_s, or lower controller.work_limit."
            )
        run.kpis.update(forecast_kpis(forecasts.columns, self._profiles, grid, steps))
        return run

    def _plan_rows(self, end_s: int) -> Rows:
        plans = [plan for plan in self._plans if plan.time_s[0] < end_s]
        if not plans:
            return Rows(np.empty(0, np.int64), {})
        columns = {name: np.concatenate([plan.columns[name] for plan in plans]) for name in plans[0].columns}
        return Rows(np.concatenate([plan.time_s for plan in plans]).astype(np.int64), columns)
