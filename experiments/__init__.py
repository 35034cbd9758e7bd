"""Scenarios, sweeps, studies, reports and the command line."""

import sys
from typing import TYPE_CHECKING

from cosim.lazy import lazy_names
from cosim.siblings import hidden_siblings
from experiments.aliases import AliasFinder

if TYPE_CHECKING:
    from experiments.attribute.analysis import attribute_errors
    from experiments.attribute.result import Attribution
    from experiments.bound.analysis import Bound, find_bound
    from experiments.compare.analysis import compare_controllers
    from experiments.compare.result import Comparison
    from experiments.fitting.replay import Replay, replay_log
    from experiments.fitting.stack_fit import StackFit, fit_stack
    from experiments.reports import report_figures, write_report
    from experiments.scenarios.scenario import Scenario, load_scenario
    from experiments.sweeps import Case, RunsFailed, read_results, run_cases, run_sweep
    from experiments.validate.analysis import Validation, validate_claims

__all__ = [
    "Attribution",
    "Bound",
    "Case",
    "Comparison",
    "Replay",
    "RunsFailed",
    "Scenario",
    "StackFit",
    "Validation",
    "attribute_errors",
    "compare_controllers",
    "find_bound",
    "fit_stack",
    "load_scenario",
    "read_results",
    "replay_log",
    "report_figures",
    "run_cases",
    "run_sweep",
    "validate_claims",
    "write_report",
]

if _hidden := hidden_siblings():
    raise ImportError(_hidden)
sys.meta_path.append(AliasFinder())

# Lazy, so that `cosim --help` answers without the numerical stack.
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "attribute": "Attribution attribute_errors",
        "bound": "Bound find_bound",
        "compare": "Comparison compare_controllers",
        "reports": "report_figures write_report",
        "scenarios.scenario": "Scenario load_scenario",
        "sweeps": "Case RunsFailed read_results run_cases run_sweep",
        "validate": "Validation validate_claims",
        "fitting.replay": "Replay replay_log",
        "fitting.stack_fit": "StackFit fit_stack",
    },
)
