import tomllib

import pytest
import tomli_w

from cosim.errors import InputError
from cosim.settings import nested, parse_settings, table_of
from plants import EFFECTS, PlantSettings
from plants.parameters.electrolyzer import ElectrolyzerSettings


def parse(dotted):
    return parse_settings(PlantSettings, nested(dotted), "test")


def test_physical_is_paper_with_every_effect():
    every = {key: value for effect in EFFECTS.values() for key, value in effect.items()}
    assert parse(every).model_dump() | {"preset": "physical"} == parse({"preset": "physical"}).model_dump()


@pytest.mark.parametrize("table", [{"a1": 0.9}, ElectrolyzerSettings(a1=0.9)])
def test_a_given_key_wins_over_the_preset_and_leaves_the_rest(table):
    electrolyzer = PlantSettings(preset="physical", electrolyzer=table).electrolyzer
    assert (electrolyzer.a1, electrolyzer.thermal.enabled) == (0.9, True)


@pytest.mark.parametrize("mode", ["json", "python"])
def test_resolved_settings_load_back(mode):
    outages = [{"start": "2025-07-15T14:00:00", "hours": 2}]
    settings = parse({"preset": "physical", "tank.gas": "constant_z", "outages": outages})
    assert parse(tomllib.loads(tomli_w.dumps(settings.model_dump(mode=mode)))) == settings


def test_every_setting_is_described():
    tables = [PlantSettings]
    for table in tables:
        for name, field in table.model_fields.items():
            assert field.description, f"{table.__name__}.{name}"
            tables += filter(None, [table_of(field.annotation)])


@pytest.mark.parametrize(
    ("dotted", "message"),
    [
        ({"electrolyzer.max_kw": 400}, "far beyond rated_current_a"),
        ({"electrolyzer.min_kw": 200}, "must be below max_kw"),
        ({"electrolyzer.min_kw": 5}, "absorb heat"),
        ({"electrolyzer.temperature_c": 120}, "outside the range"),
        ({"electrolyzer.t1_m2_a": -1}, "undefined"),
        ({"electrolyzer.r1_ohm_m2": -1}, "voltage coefficients"),
        ({"electrolyzer.a2_a_m2": 500}, "Faraday efficiency"),
        (
            {"electrolyzer.pressure_bar": 1, "electrolyzer.koh_mol_kg": 0, "electrolyzer.temperature_c": 100},
            "boils",
        ),
        ({"preset": "physical", "electrolyzer.thermal.ready_c": 95}, "never be ready"),
        ({"preset": "physical", "electrolyzer.thermal.heater_kw": 2}, "kept warm"),
        ({"preset": "physical", "fuel_cell.air_bar": 0.3}, "boils"),
        ({"fuel_cell.max_kw": 100}, "cannot give 100 kW"),
        ({"fuel_cell.cells": 100}, "cannot give 67 kW"),
        ({"fuel_cell.f1_v": 0}, "more than hydrogen holds"),
        ({"fuel_cell.aux_coefficients": [-5]}, "negative power"),
        ({"compressor.max_kw": 2}, "minimum load"),
        ({"heat_recovery.electrolyzer_min_kw": 45}, "could never run"),
        ({"battery.min_soc": 0.9}, "must be below max_soc"),
        ({"battery.charge_efficiency": 95}, "charge_efficiency"),
        ({"tank.volume": 3}, "volume_m3"),
        ({"linear_devices": ["boiler"]}, "linear_devices"),
        ({"outages": [{"start": 14, "hours": 1}]}, "date and time"),
    ],
)
def test_impossible_equipment_is_refused(dotted, message):
    with pytest.raises(InputError, match=message):
        parse(dotted)


def test_a_removed_stack_need_not_fit_its_limits():
    assert parse({"fuel_cell.enabled": False, "fuel_cell.max_kw": 500}).fuel_cell.max_kw == 500
