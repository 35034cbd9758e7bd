"""A long run week by week, and the interval that the variation between its weeks gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from cosim.costs import Costs
from cosim.kpis import compute_kpis
from cosim.plant import State
from cosim.run import Run
from cosim.signals import KPIS
from cosim.units import DAY_S, HOUR_S, KG_PER_NM3, Array
from experiments.study.pooling import weigh
from experiments.study.statistics import CONFIDENCE, Estimate

WEEK_DAYS, LEAST_WEEKS = 7, 4
_YEAR_DAYS = 365.25
_SEASONAL_DAYS = 350  # in a shorter run the seasons cannot be told from chance
_MOST_CORRELATION = 0.8
_TIMED = ("inputs", "commands", "plant", "plans", "solver", "events")


class Booked(NamedTuple):
    weeks: pd.DataFrame  # what each adds to each KPI, by its first day
    days: pd.Series  # their lengths
    shares: dict[str, float]  # each ratio's denominator


def whole_weeks(days: float) -> int:
    return int((days + 0.1) // WEEK_DAYS)  # a day may have 23 hours


def book_weeks(run: Run) -> Booked:
    """Each seven local days from the first, and then the rest.

    The weeks of a sum or a ratio add up to the run's value. Levels, peaks and forecast errors are left out.
    """
    times, costs = run.plant.index, Costs(**run.scenario["costs"])
    dates = times.tz_localize(None).normalize()
    numbers, firsts = np.unique((dates - dates[0]).days // WEEK_DAYS, return_index=True)
    ends = np.append(firsts[1:], len(times))
    step_h = run.scenario["time"]["control_step_s"] / HOUR_S
    state = State(*run.plant.iloc[0][list(State._fields)])  # what depends on it is booked below
    kpis, weights = [], []
    for since, until in zip(times[firsts], times[ends - 1] + pd.Timedelta(seconds=run.step_s), strict=True):
        tables = {name: getattr(run, name) for name in _TIMED}
        week = replace(run, **{k: t[(t.index >= since) & (t.index < until)] for k, t in tables.items()})
        kpis.append(compute_kpis(week, costs, state, step_h))
        weights.append(weigh(replace(week, kpis=kpis[-1])).shares)
    own, weight = pd.DataFrame(kpis), pd.DataFrame(weights)
    days = (ends - firsts) * run.step_s / DAY_S
    weeks = own[[name for name in own if KPIS[name].pooling == "sum"]].astype(float)
    for name in (name for name in own if KPIS[name].pooling == "ratio"):
        # A week moves a ratio by its distance from it, times its part of the denominator.
        pull = ((own[name] - run.kpis[name]) * weight[name] / weight[name].sum()).fillna(0.0)
        weeks[name] = pull + (run.kpis[name] - pull.sum()) * days / days.sum()
    for name, so_far, totals in (
        ("cost_demand", costs.demand_per_kw * _peaks_so_far_kw(run), ["operating_cost", "adjusted_cost"]),
        ("cost_storage_change", -_stores_worth(run, costs), ["adjusted_cost"]),
    ):
        later = np.diff(so_far[ends - 1])
        change = np.append(run.kpis[name] - later.sum(), later) - weeks[name]
        weeks[[name, *totals]] = weeks[[name, *totals]].add(change, axis=0)
    starts = pd.Index(dates[0] + pd.to_timedelta(WEEK_DAYS * numbers, unit="D"), name="week")
    return Booked(weeks.set_axis(starts), pd.Series(days, starts), weigh(run).shares)


def _peaks_so_far_kw(run: Run) -> Array:
    """At each row, the sum of the monthly peaks as they then stand: a charge falls due as its peak rises."""
    grid_kw, times = run.plant["grid_kw"], run.plant.index
    means_kw = grid_kw.groupby(times.tz_convert("UTC").floor("15min")).transform("mean").clip(lower=0.0)
    months = 12 * times.year + times.month
    peaks_kw = means_kw.groupby(months).cummax()
    return peaks_kw.groupby(months).diff().fillna(peaks_kw).cumsum().to_numpy()


def _stores_worth(run: Run, costs: Costs) -> Array:
    """At each row, at one price for gains and losses, so that what a week hands on cancels with the next."""
    plant = run.plant
    twice = (
        plant["battery_kwh"] * (costs.battery_gain_per_kwh + costs.battery_loss_per_kwh)
        + plant["tank_nm3"] * KG_PER_NM3 * (costs.h2_gain_per_kg + costs.h2_loss_per_kg)
        + plant.get("heat_store_kwh", 0.0) * (costs.heat_gain_per_kwh + costs.heat_loss_per_kwh)
    )
    return twice.to_numpy() / 2


def stacked(whole: pd.Series, runs: Sequence[Booked], seeds: int = 1) -> pd.DataFrame:
    """The KPIs `whole`, and under them the weeks of the `runs` that they pool, as a mean over the seeds.

    Scenarios on the same dates may share their weather, so their weeks are added, and count once.
    """
    shares = pd.DataFrame([run.shares for run in runs])
    factors = shares / shares.sum()
    factors[[name for name in shares if KPIS[name].pooling != "ratio"]] = 1 / seeds
    parts = pd.concat([run.weeks * factors.iloc[row] for row, run in enumerate(runs)])
    weeks = parts.groupby("week").sum(min_count=1).reindex(columns=whole.index)
    return pd.concat([whole.astype(float).to_frame("whole").T, weeks])


def over_weeks(
    samples: Mapping[str, pd.DataFrame], booked: Mapping[str, Sequence[Booked]], label: str
) -> tuple[dict[str, pd.DataFrame], "Weeks", pd.DataFrame]:
    """Samples with a row for each seed as `stacked` ones, their weeks, and a table of each sample's weeks."""
    weeks = Weeks(*(run.days for runs in booked.values() for run in runs))
    stacks = {
        name: stacked(rows.mean(skipna=False), booked[name], len(rows)) for name, rows in samples.items()
    }
    parts = {name: rows[1:].set_axis(weeks.days.index) for name, rows in stacks.items()}
    table = pd.concat(parts, names=[label]).dropna(axis=1, how="all").reset_index()
    table.insert(2, "days", table["week"].map(weeks.days))
    return stacks, weeks, table


class Weeks:
    """The 95 % interval of a sum over weeks. `lengths_days` has each run's `Booked.days`.

    Neighbouring weeks share weather, stores and peaks, so the variance comes from the slowest waves in the
    weeks alone, as in the equal-weighted cosine estimator, with one degree of freedom for each wave. It is
    then corrected for the correlation of neighbours. Every year has its seasons, so a run of about a year or
    more has the yearly wave taken out first.
    """

    def __init__(self, *lengths_days: pd.Series) -> None:
        self.days = days = pd.concat(lengths_days).groupby(level=0).max()
        self.count = whole_weeks(days.sum())
        lengths = days.to_numpy(float)
        self._scale = np.sqrt(lengths)  # a short week varies less
        expected = [np.ones(len(days))]
        if days.sum() >= _SEASONAL_DAYS:
            angles = 2 * np.pi * ((days.index - days.index[0]).days.to_numpy() + lengths / 2) / _YEAR_DAYS
            expected += [np.cos(angles), np.sin(angles)]
        known, _ = np.linalg.qr((expected * self._scale).T)
        self._rest = np.eye(len(days)) - known @ known.T
        count = max(round(0.6 * self.count ** (2 / 3)), 2)
        middles = (lengths.cumsum() - lengths / 2) / lengths.sum()
        waves = np.cos(np.pi * np.outer(np.arange(1, count + len(expected)), middles)) * self._scale
        self._waves = np.linalg.svd(waves @ self._rest, full_matrices=False).Vh[:count]
        self._apart = np.abs(np.subtract.outer(range(len(days)), range(len(days))))

    def half_width(self, values: ArrayLike) -> float:
        weeks = np.asarray(values, dtype=float)
        if self.count < LEAST_WEEKS or np.isnan(weeks).any():
            return math.nan if weeks.any() else 0.0
        rest, waves = self._rest @ (weeks / self._scale), self._waves
        if not rest.any():
            return 0.0
        seen = rest[1:] @ rest[:-1] / (rest @ rest)
        correlations = np.clip(seen, 0.0, _MOST_CORRELATION) ** self._apart
        # With that correlation, the variance of the sum against that of the waves.
        ratio = self._scale @ correlations @ self._scale / np.trace(waves @ correlations @ waves.T)
        return float(stdtrit(len(waves), (1 + CONFIDENCE) / 2) * np.sqrt(ratio * np.sum((waves @ rest) ** 2)))

    def estimate(self, values: ArrayLike, exact: bool = False) -> Estimate:
        """`values` is the whole and then its weeks, as `stacked` gives them. No week is `exact`."""
        whole, *weeks = np.asarray(values, dtype=float).tolist()
        half = self.half_width(weeks)
        return Estimate(whole, whole - half, whole + half)
