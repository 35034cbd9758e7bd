"""The `[controller]` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from cosim.control import Observation
from cosim.model import SystemModel
from cosim.plugins import Plugin
from cosim.settings import Settings

_END_LEVELS = ("end_soc", "end_soh")


class ControllerSettings(Settings):
    """The keys of a scenario's `[controller]` table, which `make_controller` takes as keywords."""

    name: Annotated[str, Plugin] = Field(
        default=Plugin("two-stage"),
        description="A built-in controller, several joined by `+`, an entry point, or `FILE.py:Class`.",
    )
    coefficients: Literal["published", "fitted"] = Field(
        default="published",
        description="The stacks' straight lines: those in the plant's settings, or a fit to its curves.",
    )
    sequences: bool = Field(
        default=True,
        description="Bar discharging the battery beside the electrolyzer, and charging beside the fuel cell.",
    )
    start_stop_costs: bool = Field(
        default=True, description="Count the cost of starting and stopping the stacks when planning."
    )
    end_soc: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="Battery level at the end of each plan. Unless you set it, the run's initial level.",
    )
    end_soh: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="Tank level at the end of each plan. Unless you set it, the run's initial level.",
    )
    ties: Literal["lowest-peak", "fullest"] = Field(
        default="lowest-peak",
        description="Which of several equally cheap plans to take: the one with the lowest peak import and "
        "then the fullest stores, or just the one with the fullest stores.",
    )
    curtailment: bool = Field(
        default=False, description="Turn PV and wind down in order to import while the price is negative."
    )
    battery_export: bool = Field(default=False, description="Let the battery discharge into the grid.")
    cold_electrolyzer: bool = Field(
        default=False,
        description="Switch an idle electrolyzer off, and heat it in time for its next start. It needs a "
        "plant with a thermal state, such as the `physical` preset.",
    )
    peak_margin: float = Field(
        default=0.5,
        ge=0,
        le=10,
        description="Under a demand charge without local control: how far the paper's controller and its "
        "variants stay below the month's peak, in standard deviations of the day-ahead forecast's error.",
    )
    terms: tuple[Plugin, ...] = Field(
        default=(), description="Your own constraints and cost terms, each as `FILE.py:Name`."
    )
    rule: Literal["reserve", "simple"] = Field(
        default="reserve",
        description="`rule-based`, and the fallback of a failed solve: keep each store's reserve for dearer "
        "hours, or only buy in the day's cheapest hours.",
    )
    plan_step_s: Literal[300, 600, 900, 1200, 1800, 3600] = Field(
        default=3600, description="Step of the day-ahead plan; the control step if that is longer."
    )
    solver: Literal["highs", "scip", "gurobi"] = Field(
        default="highs",
        description="The solver. HiGHS takes no quadratic objective, so it leaves tracking to SCIP. "
        "`least-cost` always uses HiGHS.",
    )
    fast_path: bool | None = Field(
        default=None,
        description="Solve tracking windows by enumeration where that proves the optimum. "
        "Default: yes, unless the solver is Gurobi.",
    )
    work_limit: float = Field(
        default=3,
        gt=0,
        description="Work after which a plan keeps its best answer. A rolling window gets at most a "
        "thirtieth, and a day's windows share twice this. A unit takes about a second, but is counted in the "
        "solver's steps, so a busy computer gives the same result.",
    )
    time_limit_s: float = Field(
        default=60, gt=0, description="A backstop on the clock for one solve. A run that reaches it warns."
    )
    gap: float | None = Field(
        default=None,
        ge=0,
        le=0.1,
        description="Relative gap at which a solve ends. Default: 0 for a MILP, 1e-6 for an MIQP, and "
        "1e-4 for a MILP on piecewise curves, whose last digits take long to prove.",
    )
    segments: int = Field(
        default=3, ge=1, le=12, description="`least-cost`, `piecewise`, `oracle`: segments in each curve."
    )
    heat_margin_pct: float = Field(
        default=2, ge=0, le=50, description="`economic`: heat supplied above the intra-day forecast."
    )
    memory_h: float = Field(default=24, gt=0, description="`adaptive`: running hours over which it forgets.")
    scenarios: int = Field(
        default=5, ge=1, le=99, description="`stochastic`: forecast scenarios in the plan."
    )
    cvar_weight: float = Field(
        default=0,
        ge=0,
        lt=1,
        description="`stochastic`: weight of the dearest outcomes' mean cost (CVaR) against the "
        "expected cost.",
    )
    cvar_level: float = Field(
        default=0.8, gt=0, lt=1, description="`stochastic`: CVaR is the mean cost beyond this quantile."
    )

    @field_validator("terms", mode="before")
    @classmethod
    def _one_or_several(cls, terms: Any) -> Any:
        return terms if isinstance(terms, list | tuple) else (terms,)

    @field_validator("terms")
    @classmethod
    def _terms_are_code(cls, terms: tuple[Plugin, ...]) -> tuple[Plugin, ...]:
        for term in terms:
            if not term.is_code:
                raise ValueError(f"write '{term}' as FILE.py:Name")
        return terms

    # An end level that is not set is written as None, so that it is still unset when read back.
    @field_serializer(*_END_LEVELS)
    def _unset_as_none(self, level: float, info: Any) -> float | None:
        return level if info.field_name in self.model_fields_set else None

    @model_validator(mode="before")
    @classmethod
    def _none_as_unset(cls, values: Any) -> Any:
        if isinstance(values, dict):
            return {k: v for k, v in values.items() if v is not None or k not in _END_LEVELS}
        return values

    def ending_at(self, model: SystemModel, first: Observation) -> Self:
        """A copy in which each end level that is not set is the reading in `first`, moved into its band."""
        initial = {
            "end_soc": min(max(first.soc, model.battery.min_soc), model.battery.max_soc),
            "end_soh": min(max(first.soh, model.tank.min_soh), model.tank.max_soh),
        }
        return self.model_copy(update={k: v for k, v in initial.items() if k not in self.model_fields_set})
