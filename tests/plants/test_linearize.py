"""The controller's model, the fits behind it, and the plant that follows it."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from cosim.errors import InputError
from cosim.model import Line, Linearization
from cosim.plant import Command
from plants import LINEAR_DEVICES, electrolyzer_point
from plants.regression import least_squares, minimax, piecewise

X = np.linspace(1, 3, 101)
FITTED = Linearization("fitted")


def test_least_squares_agrees_with_numpy():
    y = np.exp(X)
    for relative, weights in ((False, None), (True, 1 / y)):
        line = least_squares(X, y, relative)
        assert (line.slope, line.intercept) == approx(np.polyfit(X, y, 1, w=weights))


@pytest.mark.parametrize(
    "y", [np.exp(X), 2 * X + 1, 3 + np.sin(5 * X), np.random.default_rng(0).uniform(1, 2, 101)]
)
@pytest.mark.parametrize("relative", [False, True])
def test_minimax_agrees_with_a_linear_program(y, relative):
    scale = y if relative else np.ones_like(y)
    rows = np.vstack([np.column_stack([sign * X, sign * np.ones_like(X), -scale]) for sign in (1, -1)])
    least = linprog([0, 0, 1], rows, np.concatenate([y, -y]), bounds=(None, None)).fun
    assert np.max(np.abs(minimax(X, y, relative)(X) - y) / scale) == approx(least, abs=1e-9)


def test_piecewise_finds_a_kink_that_two_curves_share():
    curves = [np.abs(X - 1.6), 100 * np.maximum(X, 1.6)]
    for fit, y in zip(piecewise(X, curves, 2), curves, strict=True):
        assert fit.knots == approx((1, 1.6, 3))
        assert fit(X) == approx(y, abs=1e-9)
    with pytest.raises(InputError, match="segments"):
        piecewise(X, curves, 0)


@pytest.mark.parametrize("preset", ["paper", "physical"])
def test_the_published_model_is_the_papers(rig, preset):
    model = rig({"preset": preset}).model
    (electrolyzer,), (fuel_cell,) = model.electrolyzer.segments, model.fuel_cell.segments
    assert (electrolyzer.hydrogen_nm3_h, electrolyzer.heat_kw) == (Line(0.197, 4.3), Line(0.329, -15.3))
    assert (fuel_cell.hydrogen_nm3_h, fuel_cell.heat_kw) == (Line(0.891, -11.2), Line(1.34, -26))
    assert model.tank.soh(1) == approx(5.41042e-4, rel=1e-5)
    assert model.tank.compressor_knots_kwh_nm3 == approx((0.201501, 0.201501), rel=1e-5)
    assert model.standby_kw(0) == approx(12 + 3.27 / 0.9)


def test_a_refit_gives_back_the_published_hydrogen_line(rig):
    line = rig({}, FITTED).model.electrolyzer.segments[0].hydrogen_nm3_h
    assert (line.slope, line.intercept) == approx((0.197, 4.3), rel=1e-3)


def test_more_segments_follow_the_physical_plant_more_closely(rig):
    errors = []
    for segments in (1, 2, 4):
        plant = rig({"preset": "physical", "tank.initial_soh": 0.9}, Linearization("fitted", segments))
        stack, settings = plant.model.electrolyzer, plant.plant.settings.electrolyzer
        assert (len(stack.segments), stack.min_kw, stack.max_kw) == (segments, 84, 190)
        for left, right in zip(stack.segments, stack.segments[1:], strict=False):
            assert left.max_kw == right.min_kw
            assert left.heat_kw(left.max_kw) == approx(right.heat_kw(right.min_kw))
        heat_kw = [
            (stack.segment_at(kw).heat_kw(kw), electrolyzer_point(settings, kw).heat_kw)
            for kw in range(84, 191)
        ]
        errors.append(np.ptp(heat_kw, axis=1).max())
        assert plant.model.tank.content_nm3(0.9) == approx(plant.state.tank_nm3, rel=0.02 / segments)
    # The error of a broken line falls with the square of the number of segments.
    assert errors == approx([errors[0], errors[0] / 4, errors[0] / 16], rel=0.15)


@pytest.mark.parametrize("linearization", [Linearization(), FITTED, Linearization("fitted", 3)])
@pytest.mark.parametrize("preset", ["paper", "physical"])
def test_the_linear_plant_is_the_controllers_model(rig, preset, linearization):
    plant = rig({"preset": preset, "model": "linear", "electrolyzer.hydrogen_scale": 0.95}, linearization)
    model = plant.model
    f, lines = plant.flows(Command(100), ambient_c=5), model.electrolyzer.segment_at(100)
    assert f.h2_produced_nm3_h == lines.hydrogen_nm3_h(100)
    assert f.electrolyzer_recovered_kw == approx(
        (lines.heat_kw(100) - model.electrolyzer.heat_loss_kw(5)) * 0.86
    )
    assert f.compressor_kw == approx(model.tank.compressor_kwh_nm3(0.5) * f.h2_produced_nm3_h)
    assert plant.state.soh == approx(
        model.tank.soh(model.tank.content_nm3(0.5) + 0.92 * f.h2_produced_nm3_h / 60)
    )
    f, lines = plant.flows(Command(0, 60, keep_warm=False), h2_kg_h=80), model.fuel_cell.segment_at(60)
    assert (f.h2_consumed_nm3_h, f.fuel_cell_heat_kw) == (lines.hydrogen_nm3_h(60), lines.heat_kw(60))
    assert (f.standby_kw, f.compressor_kw) == approx((model.standby_kw(20), 0))
    assert plant.state[4:] == (90, 73, 1, 1)


@pytest.mark.parametrize("device", LINEAR_DEVICES)
def test_one_device_alone_can_be_linear(rig, device):
    def marks(changes):
        plant = rig({"preset": "physical"} | changes)
        tank_nm3, used, made = plant.state.tank_nm3, plant.flows(Command(0, 55)), plant.flows(Command(150))
        work = made.compressor_kw / made.h2_produced_nm3_h
        return {
            "electrolyzer": made.h2_produced_nm3_h,
            "fuel_cell": used.h2_consumed_nm3_h,
            "tank": tank_nm3,
            "compressor": work,
        }

    expected = marks({}) | {device: marks({"model": "linear"})[device]}
    assert marks({"linear_devices": [device]}) == approx(expected, rel=1e-3)
    assert marks({}) != approx(expected, rel=0.01)


@pytest.mark.parametrize(("shape", "unbiased_nm3_h"), [("equations", 33.957), ("lines", 0.197 * 150 + 4.3)])
def test_a_planted_bias_is_known_to_a_fit_and_not_to_the_published_line(rig, shape, unbiased_nm3_h):
    biased = {"electrolyzer.hydrogen_scale": 0.95, "electrolyzer.shape": shape}
    assert rig(biased).flows(Command(150)).h2_produced_nm3_h == approx(0.95 * unbiased_nm3_h, rel=1e-4)
    assert rig(biased).model == rig().model
    fitted = rig(biased, FITTED).model.electrolyzer.segments[0]
    assert fitted.hydrogen_nm3_h(150) == approx(0.95 * unbiased_nm3_h, rel=5e-3)


def test_absent_devices_are_absent_from_the_model(rig):
    model = rig({f"{name}.enabled": False for name in ("electrolyzer", "fuel_cell", "battery")}, FITTED).model
    assert model.electrolyzer.segments == model.fuel_cell.segments == ()
    assert model.standby_kw(0) == model.battery.capacity_kwh == model.battery.max_charge_kw == 0


def test_a_published_line_that_gives_no_hydrogen_is_refused(rig):
    small = {"fuel_cell.min_kw": 5}
    with pytest.raises(InputError, match="fitted"):
        rig(small)
    assert rig(small, FITTED).model.fuel_cell.min_kw == 5


@pytest.mark.parametrize(
    ("changes", "slope"),
    [
        ({"preset": "physical", "fuel_cell.ageing.initial_health": 0.4}, 0.9556197342),
        ({"fuel_cell.min_kw": 3}, 0.7196806837),
    ],
)
def test_plain_fits_give_the_lines_of_the_first_release(rig, changes, slope):
    plain, usual = (rig(changes | {"plain_fits": on}, FITTED).model.fuel_cell for on in (True, False))
    assert plain.segments[0].hydrogen_nm3_h.slope == approx(slope)
    assert usual.segments[0].hydrogen_nm3_h.slope != approx(slope, rel=0.05)
