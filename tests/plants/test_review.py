import numpy as np
import pytest

from cosim import Linearization
from cosim.settings import nested
from experiments import load_scenario
from plants import Community, PlantSettings
from tests.helpers import START_S, office, site


def warnings(dotted, profiles=None, segments=1):
    plant = Community(dotted if isinstance(dotted, PlantSettings) else PlantSettings(**nested(dotted)))
    plant.start(Linearization(segments=segments), START_S, "UTC", 0)
    return plant.warnings(profiles or office())


@pytest.mark.parametrize("preset", ["paper", "physical"])
def test_a_sound_site_has_no_warning_even_with_every_key_resolved(preset):
    assert warnings({"preset": preset}, load_scenario("winter").profiles()) == []
    sized = {"electrolyzer.rated_kw": 400, "electrolyzer.rated_kwh_kg": 52, "fuel_cell.rated_kw": 20}
    plant = PlantSettings(**nested(sized | {"preset": preset, "tank.capacity_kg": 90}))
    assert warnings(plant) == warnings(PlantSettings(**plant.model_dump())) == []


QUARTER = {"electrolyzer.cells": 15, "electrolyzer.min_kw": 21, "electrolyzer.max_kw": 47.5}
ISLAND = {"grid.max_import_kw": 0, "battery.enabled": False}


@pytest.mark.parametrize(
    ("dotted", "columns", "text"),
    [
        (QUARTER, None, "keeps the standby_kw and heat_loss_kw of the paper's 190 kW stack"),
        (QUARTER | {"electrolyzer.heat_intercept_kw": -15.3}, None, "electrolyzer can never be scheduled"),
        (QUARTER | {"electrolyzer.heat_intercept_kw": -15.3}, None, "keep lines of the paper's 190 kW"),
        ({"electrolyzer.min_kw": 60}, None, "published for 84 to 190 kW"),
        ({"electrolyzer.heat_loss_kw": 25}, None, "cannot be scheduled below 120 kW"),
        ({"heat_recovery.max_kw": 45}, None, "fuel cell cannot be scheduled above 59.1 kW"),
        ({"electrolyzer.hydrogen_scale": 0.8}, None, "hydrogen line for the electrolyzer is +2"),
        ({"electrolyzer.rated_kw": 300, "compressor.max_kw": 10}, None, "compressor.max_kw of 13.2"),
        ({"electrolyzer.rated_kw": 300, "electrolyzer.max_kw": 190}, None, "not its rated_kw of 300"),
        ({"electrolyzer.rated_kw": 5, "electrolyzer.standby_kw": 12}, None, "draws 12.1 kW in standby"),
        ({"tank.capacity_kg": 1}, None, "tank has room for 0.95 kg"),
        ({"battery.capacity_kwh": 10}, None, "keeps the paper's power of 1,000 kW"),
        ({}, {"load_kw": 1}, "far above the mean load of 1 kW"),
        ({}, {"load_kw": 1}, "The battery is the paper's"),
        ({}, {"load_kw": 1}, "minimum load of 49 kW is above the site's highest demand of 15.9 kW"),
        (ISLAND, {"pv_kw": 60, "load_kw": 10}, "at most 50 kW to spare"),
        ({}, {"load_kw": 3000}, "is 3,000 kW, against 2,567 kW"),
        ({}, {"load_kw": 100, "load_kw_day_ahead": 1e5}, "load_kw_day_ahead is beyond all supply"),
        ({}, {"load_kw": 100, "heat_kw": 300}, "heat_kw is beyond all supply for 24 h"),
        ({"grid.max_import_kw": 0}, {"load_kw": 200}, "The load needs 4,800 kWh"),
        ({}, {"load_kw": 100, "h2_kg_h": 2}, "single port"),
        ({}, {"load_kw": 100, "h2_kg_h": 500 * (np.arange(24) == 7)}, "adds up to 500 kg"),
    ],
)
def test_a_senseless_site_is_told(dotted, columns, text):
    assert text in " ".join(warnings(dotted, columns and site(**columns)))


def test_knots_that_the_controller_does_not_take_are_named():
    knots = {"electrolyzer.knots.power_kw": [84, 120, 190]}
    assert warnings(knots) == []
    assert "knots has no effect" in warnings(knots, segments=3)[0]


def test_steady_offtake_is_sound_with_a_second_port():
    assert warnings({"tank.second_port": True}, site(load_kw=100, h2_kg_h=2)) == []


@pytest.mark.parametrize(
    ("key", "value", "beside"),
    [
        ("electrolyzer.thermal.starts_warm", False, {}),
        ("electrolyzer.thermal.cold_c", 5, {"preset": "physical"}),
        ("fuel_cell.ageing.initial_health", 0.5, {}),
        ("fuel_cell.oxygen_bar", 0.4, {"preset": "physical"}),
        ("fuel_cell.membrane_um", 50, {}),
        ("fuel_cell.rated_kw", 20, {"fuel_cell.enabled": False}),
        ("fuel_cell.curve_options.settle_h", 1, {}),
        ("fuel_cell.cells", 9, {"fuel_cell.curve": {"power_kw": [10, 60], "h2_kg_h": [0.6, 4]}}),
        ("compressor.dispensing_mpa", 70, {}),
        ("tank.max_sale_kg_day", 5, {}),
        ("battery.max_charge_kw", 5, {"battery.capacity_kwh": 0}),
        ("heat_pump.cop", 4, {}),
        ("heat_store.max_kw", 4, {}),
    ],
)
def test_a_setting_without_effect_is_named(key, value, beside):
    (found,) = [text for text in warnings(beside | {key: value}) if "no effect" in text]
    assert found.startswith(f"plant.{key} has no effect, since")
