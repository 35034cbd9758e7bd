import os
import shutil
from datetime import date

import pytest

from controllers import make_controller
from cosim import Costs, simulate
from cosim.clock import utc_s
from experiments import compare_controllers, load_scenario
from tests.helpers import office, plant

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
