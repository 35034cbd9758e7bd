"""The bound of a whole run: one program, or for a long run the sum over its weeks."""

import math
import time
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cosim.timing import OFFSET_STEP_S
from cosim.units import HOUR_S, Array
from experiments.bound.intervals import Inputs, Intervals
from experiments.bound.program import Program
from experiments.bound.site import Site
from experiments.bound.solver import Solution, solve_linear, solve_whole
from experiments.output.shell import progress_bar

_WEEK_DAYS = 7
_FINE_GUIDE_DAYS = 35  # a longer run is first solved by the hour
_GAP = 1e-3


class Guide(NamedTuple):
    """A solution over the whole run, for a schedule to follow."""

    intervals: Intervals
    values: dict[str, Array]
    levels: dict[str, Array]


class Proof(NamedTuple):
    pieces: list[float]  # which add up to the bound: the whole run, or each of its weeks
    guide: Guide
    timed_out: bool


def _whole(site: Site, intervals: Intervals) -> Program:
    program = Program(site, intervals)
    for name, store in site.stores.items():
        program.begin(name, store.initial)
        program.end(name, store.initial, store.gain, store.loss)
    for month in np.unique(intervals.month) if site.costs.demand_per_kw else ():
        program.peak(month, site.costs.demand_per_kw)
    return program


def _guide(program: Program, solution: Solution) -> Guide:
    assert solution.x is not None
    values, levels = (
        {name: each.value(solution.x) + np.zeros(len(program.intervals)) for name, each in table.items()}
        for table in (program.values, program.levels)
    )
    return Guide(program.intervals, values, levels)


def _week_edges(intervals: Intervals) -> list[int]:
    """Where a run is cut: at midnights, into nearly equal pieces of about a week."""
    _, firsts = np.unique(intervals.day, return_index=True)
    pieces = max(round(len(firsts) / _WEEK_DAYS), 1)
    return [*(int(part[0]) for part in np.array_split(firsts, pieces)), len(intervals)]


def prove(site: Site, usual: Site, inputs: Inputs, seconds: float) -> Proof:
    """`site` is the relaxed one, and `usual` the one to plan with."""
    quarters, deadline_s = inputs.quarters(), time.process_time() + seconds
    edges = _week_edges(quarters)
    if len(edges) == 2:
        program = _whole(site, quarters)
        problem = program.build()
        linear, whole = solve_linear(problem), solve_whole(problem, seconds, _GAP)
        guide = _guide(program, linear if whole.x is None else whole)
        return Proof([max(linear.bound, whole.bound)], guide, whole.timed_out)

    # Each week buys its stores from the last and sells them to the next, and pays a share of the demand
    # charge. These payments cancel for any real run, so the sum is a bound whatever the prices are.
    # The marginal values of the whole run without integers make it a good one.
    fine = quarters.day[-1] - quarters.day[0] < _FINE_GUIDE_DAYS
    coarse = (quarters if fine else inputs.every(HOUR_S, int(quarters.time_s[edges[1]]))).flat()
    program = _whole(replace(usual, relaxed=True), coarse)
    linear = solve_linear(program.build())
    duals = linear.duals / program.builder.unit
    stores_from = len(duals) - len(site.stores) * len(coarse)
    values = dict(zip(site.stores, -duals[stores_from:].reshape(-1, len(coarse)), strict=True))
    _, firsts = np.unique(coarse.time_s // OFFSET_STEP_S, return_index=True)
    peak_shares = np.zeros(len(coarse))
    if site.costs.demand_per_kw:
        peak_shares[firsts] = np.maximum(duals[stores_from - len(firsts) : stores_from], 0.0) + 1e-12
        _, month = np.unique(coarse.month, return_inverse=True)
        peak_shares /= np.bincount(month, peak_shares)[month]

    pieces, timed_out = [], False
    with progress_bar("Weeks of the bound", len(edges) - 1) as advance:
        for piece, (first, last) in enumerate(pairwise(edges)):
            week = Program(site, quarters[first:last])
            begins = coarse.time_s.searchsorted(quarters.time_s[first])
            ends = coarse.time_s.searchsorted(quarters.time_s[last]) if last < len(quarters) else len(coarse)
            for name, store in site.stores.items():
                week.begin(name, store.initial, values[name][begins] if first else None)
                prices = (values[name][ends],) * 2 if ends < len(coarse) else (store.gain, store.loss)
                week.end(name, store.initial, *prices)
            for month in np.unique(week.intervals.month) if site.costs.demand_per_kw else ():
                share = peak_shares[begins:ends][coarse.month[begins:ends] == month].sum()
                week.peak(month, site.costs.demand_per_kw * share)
            problem, left_s = week.build(), deadline_s - time.process_time()
            whole = Solution(-math.inf, None, np.empty(0), timed_out=True)
            if left_s > 0:
                whole = solve_whole(problem, left_s / (len(edges) - 1 - piece), _GAP, searches=False)
            cut_short = whole.timed_out or math.isinf(whole.bound)
            pieces.append(max(whole.bound, solve_linear(problem).bound if cut_short else -math.inf))
            timed_out |= whole.timed_out
            advance()
    return Proof(pieces, _guide(program, linear), timed_out)
