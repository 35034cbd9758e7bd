import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq, linprog

from cosim.errors import InputError
from cosim.model import Linearization
from experiments import load_scenario, validate_claims
from experiments.cli import main
from experiments.validate.figures import figures
from plants import PlantSettings, electrolyzer_point, fuel_cell_point
from plants.linearize import linearize

NO_FUEL_CELL = {"plant.fuel_cell.enabled": False}
NO_ELECTROLYZER = {"plant.electrolyzer.enabled": False}


@pytest.fixture(scope="module")
def paper():
    return validate_claims()


def validated(changes, **options):
    return validate_claims(load_scenario("summer", changes), **options)


def one(table, **wanted):
    (row,) = [row for row in table.to_dict("records") if all(row[k] == v for k, v in wanted.items())]
    return row


def command(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["cosim", "validate", *map(str, arguments)])
    with pytest.raises(SystemExit) as stop:
        main()
    return stop.value.code, *capsys.readouterr()


@pytest.mark.parametrize(
    ("name", "claimed", "measured", "within", "holds"),
    [
        ("ael_hydrogen", 2, 1.6, 0.05, True),
        ("ael_heat", 5, 6.5, 0.05, False),
        ("fc_hydrogen", 1, 0.86, 0.005, True),
        ("fc_heat", 1.5, 1.49, 0.015, True),
    ],
)
def test_the_papers_claims(paper, name, claimed, measured, within, holds):
    row = one(paper.claims, id=name)
    assert (row["claimed_pct"], row["holds"], row["worst_kw"]) == (claimed, holds, row["min_kw"])
    assert row["measured_pct"] == pytest.approx(measured, abs=within)


def test_electrolyzer_errors_match_the_equations_written_out(paper):
    t, kelvin, faraday = 90, 363.15, 96485.33
    reversible = 1.5184 - 1.5421e-3 * kelvin + 9.526e-5 * kelvin * np.log(kelvin) + 9.84e-8 * kelvin**2
    reversible += 8.314 * kelvin / (2 * faraday) * np.log((16 - 0.410) ** 1.5 / 0.619)

    def volts(j):
        tafel = (0.21 + 1.38e-3 * t - 1.61e-5 * t**2) * np.log10((0.016 - 1.302 / t + 421 / t**2) * j + 1)
        return reversible + (11.8e-5 - 1.11e-7 * t) * j + tafel

    kw = np.linspace(84, 190, 1001)
    j = np.array([brentq(lambda j, p=p: volts(j) * j * 0.03 - p, 1, 1e4) for p in kw])
    efficiency = 1.068 * np.exp((-9.5788 - 0.0555 * t) / j + (1502.71 - 70.8 * t) / j**2)
    errors = {
        "ael_hydrogen": (0.197 * kw + 4.3) / (efficiency * 3.6 * 22.4 * 30 * j / (2 * faraday)),
        "ael_heat": (0.329 * kw - 15.3) / ((volts(j) - 1.523) * j * 0.03),
    }
    for name, ratio in errors.items():
        pct, row = 100 * (ratio - 1), one(paper.claims, id=name)
        expected = np.abs(pct).max(), np.sqrt(np.mean(pct**2)), pct.mean()
        assert (row["measured_pct"], row["rms_pct"], row["bias_pct"]) == pytest.approx(expected, abs=0.02)
    assert row["holds_from_kw"] == pytest.approx(kw[np.abs(pct) <= 5][0], abs=0.15)


@pytest.mark.parametrize(
    ("name", "change", "lowest", "highest", "within"),
    [
        ("ael_hydrogen", "a1 = 0.995", 6.8, 9.1, 0.05),
        ("ael_heat", "thermoneutral_v = 1.481", -19, -7, 0.5),
        ("fc_hydrogen", "oxygen_bar = 0.3142", -3.8, -2.6, 0.05),
    ],
)
def test_independent_constants_break_the_claims(paper, name, change, lowest, highest, within):
    row = one(paper.cases, id=name, change=change)
    assert (row["lowest_pct"], row["highest_pct"]) == pytest.approx((lowest, highest), abs=within)
    assert not row["holds"]


def test_the_heat_claim_is_not_failed_without_saying_where_it_holds(paper):
    assert one(paper.cases, id="ael_heat", change="min_kw = 95")["measured_pct"] < 3
    note = one(paper.claims, id="ael_heat")["note"]
    assert "would hold with min_kw = 95" in note
    assert "thermoneutral_v from" in note


def test_calibration_is_declared_wherever_it_is_used(paper):
    assert list(paper.claims["calibrated"]) == [False, True, True, True]
    assert paper.claims["note"][1:].str.contains("no independent confirmation").all()
    drawn = figures(paper)
    assert len(drawn) == 6
    for name in ("electrolyzer_lines", "fuel_cell_lines", "electrolyzer_curves", "fuel_cell_curves"):
        assert "calibrated" in drawn[name].get_supxlabel().lower()


def test_the_error_at_a_windows_edge_is_the_bound(paper):
    for window in paper.windows.to_dict("records"):
        claim = one(paper.claims, id=window["id"])
        name = "electrolyzer" if window["id"].startswith("ael") else "fuel_cell"
        solve = electrolyzer_point if name == "electrolyzer" else fuel_cell_point
        signal = "heat_kw" if window["id"].endswith("heat") else "hydrogen_nm3_h"
        kw = np.linspace(claim["min_kw"], claim["max_kw"], 101).tolist()
        for edge in (window["holds_from"], window["holds_to"]):
            stack = getattr(PlantSettings(**{name: {window["setting"]: edge}}), name)
            ratios = [
                (claim["slope"] * p + claim["intercept"]) / getattr(solve(stack, p), signal) for p in kw
            ]
            assert 100 * np.abs(np.array(ratios) - 1).max() == pytest.approx(claim["claimed_pct"], abs=0.003)


def test_fitted_lines_match_numpy_and_a_linear_programme(paper):
    refit = one(paper.fits, id="ael_hydrogen", method="least_squares", segments=1)
    assert (refit["slope"], refit["intercept"]) == pytest.approx((0.1969, 4.298), rel=1e-3)
    for name, curve in paper.curves.groupby("id"):
        x, y = curve["power_kw"].to_numpy(), curve["curve"].to_numpy()
        row = one(paper.fits, id=name, method="least_squares", segments=1)
        assert (row["slope"], row["intercept"]) == pytest.approx(np.polyfit(x, y, 1), rel=1e-3)
        ones = np.ones_like(x)
        above, below = np.column_stack([x / y, 1 / y, -ones]), np.column_stack([-x / y, -1 / y, -ones])
        best = linprog([0, 0, 1], np.vstack([above, below]), [*ones, *-ones], bounds=(None, None))
        row = one(paper.fits, id=name, method="minimax", segments=1)
        assert row["measured_pct"] == pytest.approx(100 * best.fun, rel=1e-4)


def test_segment_counts_are_the_first_that_meet_the_tolerance(paper):
    for claim in paper.claims.to_dict("records"):
        fits = paper.fits[(paper.fits["id"] == claim["id"]) & paper.fits["meets_tolerance"]]
        assert fits["measured_pct"].max() <= paper.tolerance_pct
        assert fits["segments"].min() == claim["fewest_segments"]
        assert fits["segments"][fits["method"] == "least_squares"].min() == claim["controller_segments"]


def test_the_pieces_are_those_that_a_controller_gets(paper):
    given = linearize(PlantSettings(), Linearization("fitted", 3)).fuel_cell.segments
    pieces = paper.pieces.query("id == 'fc_heat' and method == 'least_squares' and segments == 3")
    assert pieces[["from_kw", "slope"]].to_numpy().tolist() == [[s.min_kw, s.heat_kw.slope] for s in given]


def test_physics_flags(paper):
    assert one(paper.flags, id="faraday_efficiency")["value"] == pytest.approx(1.0625, abs=1e-4)
    tank = one(paper.flags, id="constant_z")
    assert tank["reference"] == pytest.approx(PropsSI("Z", "P", 45e6, "T", 298.15, "Hydrogen"), rel=1e-3)
    assert f"{5 * PropsSI('D', 'P', 45e6, 'T', 298.15, 'Hydrogen'):.1f} kg, not 166" in tank["message"]


def test_the_physical_preset_rests_on_no_calibration_and_fails_every_claim():
    found = validated({"plant.preset": "physical"}, tolerance_pct=3)
    assert not found.claims[["holds", "calibrated"]].any(axis=None)
    assert list(found.flags["id"]) == ["faraday_efficiency_of_line", "constant_z"]
    assert "uses the real gas" in found.flags["message"][1]


def test_a_users_own_line_and_bound(paper):
    best = one(paper.fits, id="ael_heat", method="minimax", segments=1)
    own = {"heat_slope": best["slope"], "heat_intercept_kw": best["intercept"], "hydrogen_claimed_pct": 1}
    found = validated({"plant.electrolyzer": own, **NO_FUEL_CELL}, tolerance_pct=3)
    assert dict(zip(found.claims["id"], found.claims["holds"], strict=True)) == {
        "ael_hydrogen": False,
        "ael_heat": True,
    }
    note = one(found.claims, id="ael_heat")["note"]
    assert "a fit to this curve" in note
    assert "calibrated to this line" not in note


def test_a_stack_that_runs_as_its_lines_is_still_tested_against_its_equations(paper):
    found = validated({"plant.electrolyzer.shape": "lines", **NO_FUEL_CELL})
    pd.testing.assert_frame_equal(found.claims, paper.claims[:2])
    assert "follows its lines" in found.notes[0]


def test_a_temperature_at_which_the_load_is_out_of_reach_has_no_error():
    found = validated({"plant.fuel_cell.max_kw": 78, **NO_ELECTROLYZER}, tolerance_pct=5)
    cold = one(found.sweeps, id="fc_heat", setting="temperature_c", value=20)
    assert np.isnan(cold["measured_pct"])
    assert not cold["holds"]


@pytest.mark.parametrize("tolerance", [0, -1, float("nan"), float("inf")])
def test_a_tolerance_must_be_positive(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        validate_claims(tolerance_pct=tolerance)


def test_strict_json_and_files(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(
        "experiments.validate.figures.figures", lambda found: {"one": figures(found)["segments"]}
    )
    arguments = "--set", "plant.fuel_cell.enabled=false", "--out", tmp_path, "--strict"
    status, out, err = command(monkeypatch, capsys, *arguments, "--json")
    assert (status, err) == (1, "Claims that fail: ael_heat\n")
    claims = json.loads(out)["claims"]
    assert [(c["id"], c["claimed_pct"], c["holds"]) for c in claims] == [
        ("ael_hydrogen", 2, True),
        ("ael_heat", 5, False),
    ]
    written = pd.read_csv(tmp_path / "claims.csv")["measured_pct"]
    assert list(written) == pytest.approx([claim["measured_pct"] for claim in claims])
    assert (tmp_path / "one.pdf").read_bytes().startswith(b"%PDF")

    (tmp_path / "claims.csv").unlink()
    status, _, err = command(monkeypatch, capsys, *arguments)
    assert status == 2
    assert "--force" in err
    assert not (tmp_path / "claims.csv").exists()


def test_a_failed_claim_is_a_result_unless_strict(monkeypatch, capsys):
    arguments = "--set", "plant.fuel_cell.enabled=false", "--tolerance", "1e-6"
    status, out, _ = command(monkeypatch, capsys, *arguments)
    assert status == 0
    for text in ("1 of 2 claims hold", "over 12", "no independent", "Faraday", "no fuel cell"):
        assert text in out


def test_the_script_runs_on_a_site_without_stacks(tmp_path):
    absent = ["--set", "plant.fuel_cell.enabled=false", "--set", "plant.electrolyzer.enabled=false"]
    script = [sys.executable, "-m", "experiments.validate", *absent, "--strict", "--json", "--out", tmp_path]
    found = json.loads(subprocess.run(script, capture_output=True, check=True).stdout)
    assert found["claims"] == []
    assert [flag["id"] for flag in found["flags"]] == ["constant_z"]


def test_a_notebook_shows_the_verdicts_with_their_notes(paper):
    html = paper._repr_html_()
    assert "3 of 4 claims hold" in html and "fails*" in html and "calibrated" in html.lower()
