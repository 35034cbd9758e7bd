"""Paths that copied study scripts import, and where each module lives."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

ALIASES = {
    "experiments.scenario": "experiments.scenarios.scenario",
    "experiments.statistics": "experiments.study.statistics",
    "experiments.style": "experiments.output.style",
    "experiments.cli.study_options": "experiments.scenarios.options",
    "experiments.cli.tables": "experiments.output.tables",
    "experiments.figures.schedules": "experiments.study.schedule_figures",
}
_PARENTS = {alias.rpartition(".")[0] for alias in ALIASES}


class AliasFinder:
    """Last on `sys.meta_path`, so it is asked only for what does not exist. An alias is the same module."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in ALIASES:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return ModuleSpec(name, None, is_package=True) if name in _PARENTS else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(ALIASES[module.__name__])
