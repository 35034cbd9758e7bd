"""The `[controller]` table."""

from typing import Literal

from pydantic import Field

from cosim.settings import Settings


class ControllerSettings(Settings):
    name: str = Field(
        default="two-stage",
        description="A built-in controller, several joined by `+`, an entry point, or `FILE.py:Class`.",
    )
    coefficients: Literal["published", "fitted"] = Field(
        default="published", description="The published lines, or lines fitted to the plant's curves."
    )
    sequences: bool = Field(default=True, description="Keep (46) and (50), the battery's two sequences.")
    start_stop_costs: bool = Field(default=True, description="Minimise (37) and (38) too.")
    end_soc: float = Field(default=0.5, ge=0, le=1, description="Battery level at the end of each plan.")
    end_soh: float = Field(default=0.5, ge=0, le=1, description="Tank level at the end of each plan.")
    plan_step_s: Literal[300, 600, 900, 1200, 1800, 3600] = Field(
        default=3600, description="Step of the day-ahead plan; the control step if that is longer."
    )
    solver: Literal["highs", "scip", "gurobi"] = Field(
        default="highs", description="Back end. HiGHS solves no MIQP, so it leaves those to SCIP."
    )
    fast_path: bool | None = Field(
        default=None,
        description="Solve tracking windows by enumeration where that proves the optimum. "
        "Default: yes, unless the solver is Gurobi.",
    )
    time_limit_s: float = Field(
        default=60, gt=0, description="For one solve. The best answer so far is kept."
    )
    gap: float | None = Field(
        default=None,
        ge=0,
        le=0.1,
        description="Relative gap at which a solve ends. Default: 0 for a MILP, 1e-6 for an MIQP, and "
        "1e-4 for a MILP on piecewise curves, whose last digits take long to prove.",
    )
    segments: int = Field(
        default=3, ge=1, le=12, description="`piecewise`, `oracle`: segments in each curve."
    )
    heat_margin_pct: float = Field(
        default=2, ge=0, le=50, description="`economic`: heat supplied above the intra-day forecast."
    )
    memory_h: float = Field(default=24, gt=0, description="`adaptive`: running hours over which it forgets.")
    scenarios: int = Field(
        default=5, ge=1, le=99, description="`stochastic`: forecast scenarios in the plan."
    )
    cvar_weight: float = Field(
        default=0, ge=0, lt=1, description="`stochastic`: weight of CVaR against expected cost."
    )
    cvar_level: float = Field(
        default=0.8, gt=0, lt=1, description="`stochastic`: CVaR is the mean cost beyond this quantile."
    )
