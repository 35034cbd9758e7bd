"""What straight lines lose in "A Conic Model for Electrolyzer Scheduling": python examples/raheli.py FOLDER

By Raheli, Werner and Kazempour, Table OC.1 of the online companion. FOLDER holds case_study_2019_DK2.csv from
github.com/ELMA-Github/conic_electrolyzer_paper. A year is scheduled on chords and valued on the true curve.
"""

import sys
from pathlib import Path

import numpy as np

from experiments import load_scenario

# Their cell at 90 °C and 30 bar, in a stack that takes 1 MW at 5,000 A/m².
I, C, K = np.linspace(500, 5000, 4501), 90, 363.15  # noqa: E741
VOLTS = 1.5184 - 1.5421e-3 * K + 9.523e-5 * K * np.log(K) + 9.84e-8 * K**2
VOLTS += (4.45153e-5 - 3.12996e-6 + 6.88874e-9 * C + 4.47137e-7 * 30) * I
VOLTS += 0.33824 * np.log10((-0.01539 + 2.00181 / C + 15.24178 / C**2) * I + 1)
FARADAY = I**2 / (478645.74 - 2953.15 * C + I**2) * (1.0396 - 0.00104 * C)
AREA_M2 = 1e6 / (VOLTS[-1] * I[-1])
KW, KG_H = VOLTS * I * AREA_M2 / 1000, FARADAY * I * AREA_M2 * 3600 * 2.016e-3 / (2 * 96485.3)
PEAK_KW = KW[np.argmax(KG_H / KW)]

SITE = {
    "profiles": {
        "wind_kw": {"column": "CP", "unit": "MW", "scale": 2},
        "price_sell": {"column": "El_price_EUR_MWh", "unit": "EUR/MWh"},
        "price_buy": {"column": "El_price_EUR_MWh", "unit": "EUR/MWh"},
    },
    "time": {"control_step_s": 3600, "plant_step_s": 900},
    "forecast.model": "perfect",
    "controller": {"name": "day-ahead", "ties": "fullest"},
    "plant": {"fuel_cell": {"enabled": False}, "battery": {"enabled": False}, "boiler": {"max_kw": 0}},
    "plant.grid": {"max_import_kw": 0, "max_export_kw": 2000},
    "plant.compressor.inlet_mpa": 45,  # no work of compression, and next to no tank
    "plant.tank": {"capacity_kg": 0.1, "max_sale_kg_h": 20, "max_sale_kg_day": 0.9 * 24 * 17.547},
    "plant.electrolyzer": {"aux_ratio": 0, "purification_loss": 0, "standby_kw": 10},
    "plant.electrolyzer.heat_loss_kw": 0,
    "plant.electrolyzer.heat_loss_slope_kw_k": 0,
    "costs": {"currency": "EUR", "per_cny": 0.125, "h2_sale_per_kg": 2.1, "water_per_nm3": 0},
    "costs.electrolyzer_capital": 0,
    "costs.electrolyzer_start_stop": 0,
}


def year(folder, below, above, days=365):
    """Profit in EUR and hydrogen in kg, with so many chords below and above the peak of efficiency."""
    knots = np.union1d(np.linspace(150, PEAK_KW, below + 1), np.linspace(PEAK_KW, 1000, above + 1))
    knots = knots if below else np.array([150.0, 1000.0])
    chords = {"power_kw": knots.tolist(), "h2_kg_h": np.interp(knots, KW, KG_H).tolist()}
    own = {"profiles.file": Path(folder, "case_study_2019_DK2.csv"), "days": days}
    own |= {"plant.electrolyzer.curve": chords, "plant.electrolyzer.knots": chords}
    run = load_scenario("year", SITE | own).run()
    rows = run.inputs.assign(electrolyzer_kw=run.plant["electrolyzer_kw"]).resample("h").mean()
    power, wind, price = rows[["electrolyzer_kw", "wind_kw", "price_sell"]].to_numpy().T
    drawn = np.where(power > 0, power, 10)
    planned_kg = np.interp(power + 1e-6, knots, chords["h2_kg_h"], left=0)
    warm = worth_warming(np.where(wind >= 10, 2.1 * planned_kg - price * drawn, -np.inf))
    kg = np.interp(power, KW, KG_H, left=0) @ warm
    return price @ (wind - drawn * warm) + 2.1 * kg - 50 * np.sum(np.diff(warm) > 0), kg


def worth_warming(gains):
    """1 in the hours on or in standby. Leaving off costs 50 EUR and repays over days, beyond a daily plan."""
    off, warm = (0, []), (0, [])
    for gain in gains:
        stays, starts = max(off, warm), max(warm, (off[0] - 50, off[1]))
        off, warm = (stays[0], [*stays[1], 0]), (starts[0] + gain, [*starts[1], 1])
    return np.array(max(off, warm)[1])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    best = np.array(year(sys.argv[1], 4, 20))
    print(f"24 segments: {best[0]:.0f} EUR, {best[1]:.0f} kg")
    for chords, published in {
        (2, 8): (-0.003, -0.12),
        (1, 1): (-0.26, -7.06),
        (0, 1): (-0.63, -13.84),
    }.items():
        profit, hydrogen = 100 * (year(sys.argv[1], *chords) / best - 1)
        print(f"{sum(chords):2}: profit {profit:.3f} %, hydrogen {hydrogen:.2f} %; published {published}")
