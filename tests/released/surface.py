"""Describes what a user's program can rely on. Run it on a release to write that release's record:

python tests/released/surface.py > tests/released/COMMIT.json
"""

import ast
import dataclasses
import importlib
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

from pydantic import BaseModel

from cosim.settings import table_of

PACKAGES = ("cosim", "plants", "controllers", "experiments")
STUDIES = "two_stage sequences start_stop schedules forecast_size effects year outages leaderboard".split()  # noqa: SIM905
ENTRY_POINTS = [*STUDIES, "attribute", "compare", "validate", "results", "benchmark", "cli"]
# Not exported, but handed to users' code or named in the manual.
REACHED = {
    "cosim.control": "Horizon Spread Decision Plan Solve",
    "cosim.model": "Line Segment StackModel BatteryModel TankModel",
    "cosim.plant": "Conditions Flows State Measurement Notice Operation",
    "experiments.environment": "CommunityEnv",
    "experiments.study.sample": "Sample",
    **{f"experiments.{study}": "study summary figures" for study in STUDIES},
}


def parameters(function):
    """Each as "name kind", with "=" and the default if it has one that can be written down."""
    found = []
    for p in inspect.signature(function).parameters.values():
        plain = isinstance(p.default, str | int | float | None)
        default = "" if p.default is p.empty else f"={p.default!r}" if plain else "="
        found.append(f"{p.name} {p.kind.name}{default}")
    return found


def describe(thing):
    if not isinstance(thing, type):
        return {"call": parameters(thing)} if inspect.isfunction(thing) else {}
    if issubclass(thing, tuple):
        about = {"tuple": list(thing._fields)}
    elif issubclass(thing, BaseModel):
        about = {"attributes": {name: str(f.annotation) for name, f in thing.model_fields.items()}}
    else:
        about = {"call": parameters(thing.__init__)} if inspect.isfunction(thing.__init__) else {}
    if dataclasses.is_dataclass(thing):
        about["attributes"] = {f.name: str(f.type) for f in dataclasses.fields(thing)}
    # A type is known by its name, wherever it lives in the package or in memory.
    for name, kind in about.get("attributes", {}).items():
        about["attributes"][name] = re.sub(r"\w+\.| at 0x\w+", "", kind)
    ours = [base for base in reversed(thing.__mro__) if base.__module__.partition(".")[0] in PACKAGES]
    members = {k: v for base in ours for k, v in vars(base).items() if not k.startswith("_")}
    about["methods"] = {k: parameters(v) for k, v in members.items() if inspect.isfunction(v)}
    about["properties"] = [k for k, v in members.items() if isinstance(v, property)]
    return about


def find(path):
    module, _, name = path.rpartition(".")
    return getattr(__import__(module, fromlist=[name]), name)


def offered_names(root):
    """Exported names, and every name that a study script or the manual imports."""
    paths = [f"{p}.{name}" for p in PACKAGES for name in importlib.import_module(p).__all__]
    paths += [f"{module}.{name}" for module, names in REACHED.items() for name in names.split()]
    sources = [(root / "experiments" / f"{study}.py").read_text() for study in STUDIES]
    for page in [root / "README.md", *root.glob("docs/*.md")]:
        sources += re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    for source in sources:
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in PACKAGES:
                paths += [f"{node.module}.{alias.name}" for alias in node.names]
                if node.module == "experiments.study":
                    used = re.findall(rf"\b({'|'.join(a.name for a in node.names)})\.(\w+)", source)
                    paths += [
                        f"{node.module}.{part}.{name}"
                        for part, name in used
                        if hasattr(find(f"{node.module}.{part}"), name)
                    ]
    return sorted(set(paths))


def commands():
    import typer

    from experiments.cli import app

    return {
        name: sorted(flag for parameter in command.params for flag in parameter.opts)
        for name, command in typer.main.get_command(app).commands.items()
    }


def entry_point_flags(name):
    shown = subprocess.run(
        [sys.executable, "-m", f"experiments.{name}", "--help"],
        capture_output=True,
        check=True,
        env={"COLUMNS": "400", "TERM": "dumb", "PYTHONUTF8": "1"},
    )
    return sorted(set(re.findall(r"--[a-z][a-z-]*", shown.stdout.decode())))


def settings_keys(table=None, prefix=""):
    from experiments import load_scenario

    keys = []
    for name, field in (table or type(load_scenario().settings)).model_fields.items():
        inner = table_of(field.annotation)
        keys += [prefix + name, *(settings_keys(inner, f"{prefix}{name}.") if inner else [])]
    return keys


def result_names():
    from experiments import load_scenario

    run = load_scenario().run()
    tables = ("inputs", "forecasts", "commands", "predicted", "plant", "plans", "solver", "events")
    return {"kpis": list(run.kpis)} | {table: list(getattr(run, table)) for table in tables}


if __name__ == "__main__":
    record = {
        "names": {path: describe(find(path)) for path in offered_names(Path(__file__).parents[2])},
        "commands": commands(),
        "entry_points": {name: entry_point_flags(name) for name in ENTRY_POINTS},
        "settings": {"keys": settings_keys()},
        "results": result_names(),
    }
    parts = [
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items()) + "\n}"
        for part, rows in record.items()
    ]
    print("{" + ",\n".join(parts) + "}")
