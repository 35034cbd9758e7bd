import math
import os
import shutil
from datetime import date

import numpy as np
import pytest

from controllers import make_controller
from cosim import Command, Costs, simulate
from cosim.clock import utc_s
from cosim.control import Decision
from experiments import compare_controllers, load_scenario
from tests.helpers import Scripted, office, plant

# Playwright adds --no-sandbox itself unless it is asked for the sandbox.
_QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
)


@pytest.fixture(scope="session")
def markup():
    """Text that HTML, a script element, Jinja, Plotly and TeX would each read as their own."""
    return "</script><b id=x>$1$</b> %{y} {{7*7}} &amp;"


@pytest.fixture(scope="session")
def summer():
    return load_scenario("summer").run()


@pytest.fixture(scope="session")
def troubled():
    """Three days around the autumn change of clocks, with an outage, curtailment and an empty tank."""
    site = office(3, start_s=utc_s(date(2023, 10, 28), "Europe/Berlin"), timezone="Europe/Berlin")
    community = plant(
        preset="physical",
        outages=[{"start": "2023-10-29T17:00:00", "hours": 6}],
        grid={"max_export_kw": 20},
        battery={"capacity_kwh": 200},
        tank={"initial_soh": 0.06},
        electrolyzer={"thermal": {"starts_warm": False}},
        compressor={"max_kw": 10},
    )
    return simulate(community, make_controller("rule-based"), site, costs=Costs(currency="<i>$"))


@pytest.fixture(scope="session")
def everything():
    """Two days over the turn of a month, with every added device and tariff term, under local control."""
    wind_kw = 150 + 140 * np.sin(np.arange(48) / 5)
    site = office(2, start_s=utc_s(date(2023, 7, 31), "UTC"), wind_kw=wind_kw, co2_kg_kwh=0.4, h2_kg_h=0.2)
    community = plant(
        local_control=True,
        heat_store={"capacity_kwh": 300},
        heat_pump={"max_kw": 20},
        tank={"second_port": True},
    )
    set_points = {"heat_pump_kw": 5, "h2_sale_kg_h": 1.5, "max_generation_kw": 300}
    script = [
        Decision(Command(150), set_points=set_points | {"heat_store_kw": kw}, grid_band_kw=(-math.inf, 150))
        for kw in [40] * 24 + [-40] * 24
    ]
    costs = Costs(demand_per_kw=30, h2_sale_per_kg=25, co2_per_kg=0.1)
    return simulate(community, Scripted(*script), site, costs=costs)


@pytest.fixture(scope="session")
def compared(tmp_path_factory, markup):
    folder = tmp_path_factory.mktemp("comparison")
    controllers = {markup: "rule-based", "plan": "day-ahead"}
    return folder, compare_controllers("summer", controllers, seeds=2, out=folder, workers=1)


@pytest.fixture(scope="session")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    names = (os.environ.get("COSIM_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if not path:
        pytest.skip("no Chromium on PATH, and COSIM_CHROMIUM names none")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with api.sync_playwright() as playwright:
        args = [*_QUIET.split(), "--disable-sync"]
        started = playwright.chromium.launch(executable_path=path, args=args, chromium_sandbox=not is_root)
        yield started
        started.close()
