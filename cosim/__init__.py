"""The kernel: signal types, the SimPy loop, profiles, forecasts, KPIs and the result file."""

import warnings
from typing import TYPE_CHECKING

from cosim.lazy import lazy_names
from cosim.siblings import hidden_siblings

if TYPE_CHECKING:
    from cosim.control import Controller, Decision, Forecast, Horizon, Observation, Plan, Solve
    from cosim.costs import Costs
    from cosim.data import profiles_from_frame, read_profiles
    from cosim.errors import CosimError, InputError
    from cosim.forecasts import Forecaster
    from cosim.loop import simulate
    from cosim.model import Linearization, SystemModel
    from cosim.noise import estimate_forecast_errors
    from cosim.plant import Command, Conditions, Flows, Measurement, Operation, Plant, State
    from cosim.profiles import Profiles
    from cosim.run import Run, load_run
    from cosim.timing import Timing

__all__ = [
    "Command",
    "Conditions",
    "Controller",
    "CosimError",
    "Costs",
    "Decision",
    "Flows",
    "Forecast",
    "Forecaster",
    "Horizon",
    "InputError",
    "Linearization",
    "Measurement",
    "Observation",
    "Operation",
    "Plan",
    "Plant",
    "Profiles",
    "Run",
    "Solve",
    "State",
    "SystemModel",
    "Timing",
    "estimate_forecast_errors",
    "load_run",
    "profiles_from_frame",
    "read_profiles",
    "simulate",
]

if _hidden := hidden_siblings():  # only a warning, since the kernel needs neither
    warnings.warn(_hidden, stacklevel=2)

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "control": "Controller Decision Forecast Horizon Observation Plan Solve",
        "costs": "Costs",
        "data": "profiles_from_frame read_profiles",
        "errors": "CosimError InputError",
        "forecasts": "Forecaster",
        "loop": "simulate",
        "model": "Linearization SystemModel",
        "noise": "estimate_forecast_errors",
        "plant": "Command Conditions Flows Measurement Operation Plant State",
        "profiles": "Profiles",
        "run": "Run load_run",
        "timing": "Timing",
    },
)
