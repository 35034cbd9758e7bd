import json
import math
import subprocess
import sys
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from cosim import Command, Linearization
from cosim.errors import InputError
from cosim.settings import nested, parse_settings
from cosim.units import KG_PER_NM3
from plants import PlantSettings
from plants.steady import steady_curve

TABLE = "power_kw,h2_kg_h\n0,0\n100,1.8\n20,0.4\n60,1.1\n60,1.2\n"
LAG_S = 600
# Hydrogen follows power / 50 with a lag. The input has a name of its own.
FMU = """
import math
from {package} import Fmi{v}Causality as Causality, Fmi{v}Slave, Fmi{v}Variability as Variability, {real}


class Lagging{v}(Fmi{v}Slave):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.time = self.P = self.h2_kg_h = 0.0
        self.min_kw, self.max_kw = 10.0, 100.0
        {time}
        self.register_variable({real}("P", causality=Causality.input))
        self.register_variable({real}("h2_kg_h", causality=Causality.output))
        for name in ("min_kw", "max_kw"):
            self.register_variable({real}(name, causality=Causality.parameter, variability=Variability.fixed))

    def do_step(self, current_time, step_size):
        self.h2_kg_h += (self.P / 50 - self.h2_kg_h) * (1 - math.exp(-step_size / 600))
        return True
"""


def parse(dotted):
    return parse_settings(PlantSettings, nested(dotted), "test")


def table(tmp_path, text=TABLE):
    (tmp_path / "curve.csv").write_text(text, encoding="utf-8")
    return str(tmp_path / "curve.csv")


class Lagging:
    min_kw, max_kw = 10, 100
    h2_kg_h = 0.0

    def step(self, power_kw, ambient_c, span_s):
        self.h2_kg_h += (power_kw / 50 - self.h2_kg_h) * (1 - math.exp(-span_s / LAG_S))
        return self.h2_kg_h


def test_a_table_sets_the_range_and_the_flows(rig, tmp_path):
    plant = rig({"electrolyzer.curve": table(tmp_path)})
    assert (plant.model.electrolyzer.min_kw, plant.model.electrolyzer.max_kw) == (20, 100)
    flows = plant.flows(Command(80))
    assert flows.h2_produced_nm3_h * KG_PER_NM3 == approx((1.15 + 1.8) / 2)
    assert flows.electrolyzer_heat_kw == approx(80 - 1.475 * 141.79 / 3.6, rel=1e-4)
    assert plant.flows(Command(19)).standby_kw == approx((12 + (3.27 - 0.666) / 0.9) * 100 / 190)


def test_units_are_read_from_the_headers_and_rated_kw_scales(tmp_path):
    text = "Net power [MW];H2 (Nm3/h);Thermal power [kW]\n0,02;12;14\n0,05;34,5;50\n"
    s = parse({"fuel_cell": {"curve": table(tmp_path, text), "rated_kw": 5}}).fuel_cell
    assert (s.min_kw, s.max_kw) == approx((2, 5))
    assert np.ravel(steady_curve(s, np.array([2.0, 5.0]))) == approx([1.2, 3.45, 1.4, 5])


def test_columns_a_frame_and_a_function_are_the_same_curve():
    columns = {"power_kw": [10.0, 50.0], "h2_kg_h": [0.6, 3.0]}
    for own in (
        {"curve": columns},
        {"curve": pd.DataFrame(columns)},
        {"curve": lambda kw: 0.06 * kw, "rated_kw": 50, "min_load_pct": 20},
        {"curve": lambda kw: (np.array(0.06 * kw), None), "max_kw": 50, "min_kw": 10},
    ):
        s = parse({"fuel_cell": own}).fuel_cell
        assert (s.min_kw, s.max_kw, s.hydrogen_line(30) * KG_PER_NM3) == approx((10, 50, 1.8))
        assert steady_curve(s, np.array([30.0]))[1] == approx(1.8 * 119.96 / 3.6 - 30, rel=1e-4)


def test_the_piecewise_model_finds_the_tables_kink(rig, tmp_path):
    low, high = rig(
        {"electrolyzer.curve": table(tmp_path)}, Linearization("fitted", 2)
    ).model.electrolyzer.segments
    assert (low.max_kw, high.hydrogen_nm3_h(100) * KG_PER_NM3) == approx((60, 1.8))


def test_resolved_settings_need_no_file(tmp_path):
    plant = parse({"preset": "physical", "electrolyzer": {"curve": table(tmp_path), "rated_kw": 7}})
    (tmp_path / "curve.csv").unlink()
    assert PlantSettings.model_validate(json.loads(plant.model_dump_json())) == plant


def test_a_fit_over_a_wide_range_never_gives_power_for_nothing(rig):
    own = {"curve": lambda kw: 0.04 * kw + 0.0006 * kw**2, "rated_kw": 100, "min_load_pct": 2}
    (segment,) = rig({"fuel_cell": own}, Linearization("fitted")).model.fuel_cell.segments
    assert segment.hydrogen_nm3_h(2) * KG_PER_NM3 == approx(0.0824, rel=0.35)


def lags_as_solved_by_hand(plant, scale=1.0):
    def made_kg(power_kw, minutes):
        return plant.hold(Command(scale * power_kw), minutes).total("h2_produced_nm3_h") * KG_PER_NM3 / scale

    rise = 1 - math.exp(-2)
    assert made_kg(100, 20) == approx(2 * (1200 - LAG_S * rise) / 3600, rel=0.006)
    assert made_kg(0, 10) == 0
    left_kg_h = 2 * rise * math.exp(-1)
    assert made_kg(50, 20) == approx((1200 + (left_kg_h - 1) * LAG_S * rise) / 3600, rel=0.006)


def test_a_class_with_state_is_stepped_and_every_run_starts_anew(rig):
    own = Lagging()
    lags_as_solved_by_hand(rig({"electrolyzer.curve": own}))
    lags_as_solved_by_hand(
        rig({"electrolyzer.curve": own, "electrolyzer.rated_kw": 500}, step_s=600), scale=5
    )
    assert own.h2_kg_h == 0
    steady = rig({"electrolyzer.curve": Lagging, "electrolyzer.curve_options.dynamics": False})
    assert steady.flows(Command(100)).h2_produced_nm3_h * KG_PER_NM3 == approx(2, rel=1e-4)


@pytest.fixture(scope="module", params=[2, 3])
def fmu(request, tmp_path_factory):
    version, folder = request.param, tmp_path_factory.mktemp("fmu")
    package, real = ("pythonfmu", "Real") if version == 2 else ("pythonfmu3", "Float64")
    pytest.importorskip("fmpy")
    pytest.importorskip(package)
    time = 'self.register_variable(Float64("time", causality=Causality.independent))' * (version == 3)
    script = folder / f"lagging{version}.py"
    script.write_text(FMU.format(package=package, v=version, real=real, time=time))
    subprocess.run([sys.executable, "-m", package, "build", "-f", script, "-d", folder], check=True)
    return str(folder / f"Lagging{version}.fmu")


def test_an_fmu_with_state_is_stepped(rig, fmu):
    own = {"curve": fmu, "curve_options.variables": {"power_kw": "P"}}
    lags_as_solved_by_hand(rig({f"electrolyzer.{key}": value for key, value in own.items()}))
    with pytest.raises(InputError, match=r"no variable 'power_kw'.*curve_options.variables.power_kw"):
        parse({"electrolyzer.curve": fmu})


def test_an_fmus_units_and_fixed_step_are_kept(rig, fmu, tmp_path):
    """In MW and t/h the same equations are the same stack."""
    with ZipFile(fmu) as old, ZipFile(tmp_path / "other.fmu", "w") as new:
        root = ElementTree.fromstring(old.read("modelDescription.xml"))
        root.find("CoSimulation").set("canHandleVariableCommunicationStepSize", "false")
        for name, unit in (("P", "MW"), ("h2_kg_h", "t/h")):
            variable = root.find(f"ModelVariables/*[@name='{name}']")
            next(variable.iter("Real"), variable).set("unit", unit)
        for name in old.namelist():
            new.writestr(
                name, ElementTree.tostring(root) if name == "modelDescription.xml" else old.read(name)
            )
    options = {"variables": {"power_kw": "P"}, "settle_h": 0.05}
    lags_as_solved_by_hand(rig({"electrolyzer": {"curve": tmp_path / "other.fmu", "curve_options": options}}))


@pytest.mark.parametrize(
    ("stack", "text", "message"),
    [
        ("electrolyzer", "power_kw,h2_kg_h\n20,4.4\n100,20", "takes 4.55 kWh per kg at 20 kW"),
        ("electrolyzer", "power_kw,h2_kg_h,heat_kw\n20,0.4,4\n100,2,60", "139 % of the energy"),
        ("fuel_cell", TABLE, "gives 55.6 kWh per kg at 100 kW"),
        ("fuel_cell", "power_kw,h2_kg_h\n20,-1\n50,-3", "-1 kg/h of hydrogen"),
        ("fuel_cell", "power_kw,h2_kg_h\n-20,1\n-50,3", "positive for either stack"),
        ("fuel_cell", "power_kw,h2_kg_h\n20,4\n50,3", "does not rise"),
        ("fuel_cell", "power_kw,hydrogen\n20,1\n50,3", "'hydrogen' must give its unit"),
        ("fuel_cell", "power_kw,heat_kw\n20,1\n50,3", "no column h2_kg_h"),
        ("fuel_cell", "I [A],V [V]\n20,1\n50,3", "no column power_kw"),
        ("fuel_cell", "power_kw,h2_kg_h\n20,1\n20,1.1", "not 1"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, stack, text, message):
    with pytest.raises(InputError, match=message):
        parse({f"{stack}.curve": table(tmp_path, text)})


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"curve": lambda kw: kw / 50}, "set the stack's rated_kw"),
        ({"curve": lambda kw: math.nan, "rated_kw": 5}, "gave nan at"),
        ({"curve": lambda kw: "a lot", "rated_kw": 5}, "Expected is hydrogen in kg/h"),
        ({"curve": lambda kw: 1 / 0, "rated_kw": 5}, "raised ZeroDivisionError"),
        ({"curve": object()}, r"Expected is an object with step\(.*or a function"),
        ({"curve": Lagging, "max_kw": 120}, "covers 10 to 100 kW"),
        ({"curve": Lagging, "rated_kwh_kg": 50}, "own efficiency"),
        ({"curve": "absent.fmu"}, "absent.fmu"),
        ({"knots": {"power_kw": [100, 190]}}, "knots cover 100 to 190 kW"),
    ],
)
def test_a_bad_model_is_refused(own, message):
    with pytest.raises(InputError, match=message):
        parse({"electrolyzer": own})


def test_a_controller_is_given_the_knots(rig):
    knots = {"power_kw": [0, 120, 200], "h2_kg_h": [0, 2.4, 3.6]}
    low, high = rig({"electrolyzer.knots": knots}).model.electrolyzer.segments
    assert (low.min_kw, low.max_kw, high.max_kw) == (84, 120, 190)
    assert (low.hydrogen_nm3_h(100), high.hydrogen_nm3_h(160)) == approx((2 / KG_PER_NM3, 3 / KG_PER_NM3))
    true_kw = steady_curve(PlantSettings().electrolyzer, np.array([160.0]))[1]
    assert high.heat_kw(160) == approx(true_kw, rel=0.01)
