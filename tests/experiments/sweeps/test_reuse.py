"""A run is reused when nothing has changed, and never when anything has."""

import importlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from cosim import InputError
from cosim.installed import is_installed
from experiments import Case, run_cases, run_sweep
from experiments.sweeps.packing import pack

CONTROLLER = """
import os
from functools import cache, cached_property
from pathlib import Path
import h5py, highspy
from cosim import Command
{top}
class C:
    def __init__(self):
        {init}
    def step(self, observation, forecast):
        {step}
"""
USE = "return Command(boiler_kw=gain())"
HELPER = "from functools import cache\n@cache\ndef gain():\n    return {}"
KEPT = "return Command(boiler_kw=self.gain)"
WAYS = {
    "a cached helper": ("helper.py", "from helper import gain", "pass", USE),
    "a late import": ("lab/helper.py", "", "pass", f"from lab.helper import gain; {USE}"),
    "data beside a solver": (
        "gain.txt",
        "",
        "self.solver, self.gain = highspy.Highs(), float(Path('gain.txt').read_text())",
        KEPT,
    ),
    "a computed name": ("1.txt", "", "self.gain = float(Path(f'{len([0])}.txt').read_text())", KEPT),
    "data read late": (
        "data/gain.txt",
        "gain = lambda: float((Path(__file__).parent / 'data' / 'gain.txt').read_text())",
        "pass",
        USE,
    ),
    "data that C reads": ("gain.h5", "gain = lambda: float(h5py.File('gain.h5')['gain'][()])", "pass", USE),
    "a library's search": (
        "helper.py",
        "from helper import gain; import ctypes.util",
        "ctypes.util.find_library('m')",
        USE,
    ),
    "a variable": ("", "gain = lambda: float(os.environ['SITE_GAIN'])", "pass", USE),
}


def set_gain(name, gain, monkeypatch):
    """Size and time stay as they were, which fools cached bytecode."""
    if not name:
        return monkeypatch.setenv("SITE_GAIN", str(gain))
    Path(name).parent.mkdir(exist_ok=True)
    if name.endswith(".h5"):
        with importlib.import_module("h5py").File(name, "w") as file:
            file["gain"] = gain
    else:
        Path(name).write_text(HELPER.format(gain) if name.endswith(".py") else str(gain))
    os.utime(name, (1e9, 1e9))


def go(site, controller="c.py:C"):
    """The boiler's command, and whether the run was reused."""
    case = Case({}, site, controller)
    table = run_cases([case], out="out", reduce=lambda run: run.commands["boiler_kw"].iloc[0])
    return table["reduced"][0], table.attrs["reused"]


@pytest.mark.parametrize(("name", "top", "init", "step"), WAYS.values(), ids=WAYS)
def test_what_a_named_controller_uses_decides_reuse(site, monkeypatch, name, top, init, step):
    Path("c.py").write_text(CONTROLLER.format(top=top, init=init, step=step))
    for gain, reused in ((10, 0), (10, 1), (20, 0)):
        set_gain(name, gain, monkeypatch)
        Path("analysis.py").write_text(f"unrelated = {reused}")
        assert go(site) == (gain, reused)


@pytest.mark.parametrize(
    ("gain", "note"),
    [
        ("Path(f'{len([0])}.txt').read_text()", "1.txt, which it does not name"),
        ("os.system('') * 0 + 10", "program"),
    ],
)
def test_a_run_in_doubt_is_made_again(site, capsys, gain, note):
    Path("c.py").write_text(CONTROLLER.format(top=f"gain = lambda: float({gain})", init="pass", step=USE))
    Path("1.txt").write_text("10")
    assert [go(site), go(site)] == [(10, 0), (10, 0)]
    assert note in capsys.readouterr().err


def test_a_cost_that_is_given_at_its_default_is_another_run_than_one_that_follows_the_size(site):
    small = site.with_changes({"plant.electrolyzer.rated_kw": 19})
    given = small.with_changes({"costs.electrolyzer_capital": 280_000})
    cases = [Case({}, scenario) for scenario in (small, given)]
    table = run_cases(cases, reduce=lambda run: run.scenario["costs"]["electrolyzer_capital"])
    assert list(table["reduced"]) == pytest.approx([28_000, 280_000])


def test_a_notebook_runs_what_is_in_memory(site, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("tuned.py").write_text(
        CONTROLLER.format(top="import tuning", init="pass", step=USE.replace("gain", "tuning.gain"))
    )
    Path("tuning.py").write_text("GAIN = 10\ndef gain():\n    return GAIN")
    tuned, tuning = importlib.import_module("tuned"), importlib.import_module("tuning")
    try:
        for controller in (tuned.C(), "tuned.py:C"):
            for tuning.GAIN, reused in ((10, 0), (10, 1), (20, 0)):
                assert go(site, controller) == (tuning.GAIN, reused)
        tuned.C.step = lambda self, observation, forecast: tuned.Command(boiler_kw=30)
        assert go(site, tuned.C()) == (30, 0)
        assert sys.modules["tuning"] is tuning
    finally:
        del sys.modules["tuned"], sys.modules["tuning"]


def test_an_object_is_taken_as_it_is_when_its_case_is_made(site):
    exec(CONTROLLER.format(top="", init="pass", step=KEPT), cell := {"__name__": "__main__"})
    controller = cell["C"]()

    def cases():
        for controller.gain in (10, 20):
            yield Case({}, site, controller)

    assert list(run_cases(cases(), reduce=lambda run: run.commands["boiler_kw"].iloc[0])["reduced"]) == [
        10,
        20,
    ]


def test_an_edit_during_a_sweep_does_not_reach_it(site, monkeypatch):
    Path("c.py").write_text(CONTROLLER.format(top="from helper import gain", init="pass", step=USE))
    set_gain("helper.py", 10, monkeypatch)

    def cases():
        yield Case({}, site, "c.py:C")
        set_gain("helper.py", 20, monkeypatch)

    assert run_cases(cases(), reduce=lambda run: run.commands["boiler_kw"].iloc[0])["reduced"][0] == 10


def test_a_scripts_cached_functions_load_in_another_process():
    source = """
import dataclasses, enum, functools
@functools.cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)
class Mode(enum.Enum):
    ON = 10
@dataclasses.dataclass
class C:
    mode: Mode = Mode.ON
    @functools.cached_property
    def gain(self):
        return fibonacci(self.mode.value)
"""
    cells = [{"__name__": "__main__"} for _ in range(2)]
    first, second = (exec(source, cell) or pack(cell["C"]()) for cell in cells)
    assert first.digest == second.digest
    command = [sys.executable, "-c", "import pickle, sys; print(pickle.load(sys.stdin.buffer)[1].gain)"]
    assert int(subprocess.run(command, input=first.content, capture_output=True).stdout) == 55


def test_a_library_is_known_by_its_installers_list_wherever_it_lies(tmp_path):
    (tmp_path / "lib-1.dist-info").mkdir()
    (tmp_path / "lib-1.dist-info/RECORD").write_text("lib/core.py,,\nsix.py,,")
    known = [is_installed(str(tmp_path / name)) for name in ("lib/core.py", "six.py", "mine.py")]
    assert known == [True, True, False] and is_installed(pickle.__file__)


PLANT = """
from plants import Community
class Leaky(Community):
    extra_kw = 8
    def settle(self, command, conditions, time_s, span_s):
        more = conditions._replace(load_kw=conditions.load_kw + self.extra_kw)
        return super().settle(command, more, time_s, span_s)
"""


def test_a_whole_plant_enters_a_sweep_by_name_or_as_an_object(site):
    Path("leaky.py").write_text(PLANT)
    exec(PLANT, cell := {"__name__": "__main__"})
    less, more = cell["Leaky"](), cell["Leaky"]()
    less.extra_kw = 4
    plants = ["nonlinear", "leaky.py:Leaky", less, more]
    table = run_sweep({"scenario": site, "vary": {"plant.model": plants}}, out="out")
    assert list(table["plant.model"]) == ["nonlinear", "leaky.py:Leaky", "<Leaky> #1", "<Leaky> #2"]
    assert list(table["grid_import_kwh"] - table["grid_import_kwh"][0]) == pytest.approx([0, 32, 16, 32])

    small = site.with_changes({"plant.battery.capacity_kwh": 77})
    assert small.with_changes({"plant.model": "leaky.py:Leaky"}).run().model["battery"]["capacity_kwh"] == 77
    with pytest.raises(InputError, match=r"plant\.battery would have no effect"):
        small.with_changes({"plant.model": less}).run()
    with pytest.raises(InputError, match="Expected is an object with start"):
        site.with_changes({"plant.model": "my.py:Boiler"}).run()
