"""What a measured electrolyzer and a short-lived fuel cell change: python examples/plant_variants.py

Each figure is the mean day of the four built-in seasons, on fitted lines. It needs no data.
"""

import pandas as pd

from experiments import load_scenario

MEASURED = {"plant.electrolyzer.parameters": "alkaline-125kw", "plant.electrolyzer.rated_kw": 190}
AGEING = {"plant.fuel_cell.ageing.running_uv_h": 30}
VARIANTS = {
    "physical": {},
    "measured electrolyzer": MEASURED,
    "15 times the drift": AGEING,
    "and a 15th of the life": AGEING | {"costs.fuel_cell_life_h": 2000},
}
COMMON = {"plant.preset": "physical", "controller.coefficients": "fitted", "costs.fixed_prices": True}

if __name__ == "__main__":
    rows = [
        {"plant": plant, "controller": controller}
        | load_scenario(season, COMMON | changes).run(controller).kpis
        for plant, changes in VARIANTS.items()
        for controller in ("day-ahead", "two-stage", "economic")
        for season in ("spring", "summer", "autumn", "winter")
    ]
    shown = ["adjusted_cost", "fuel_cell_run_h", "h2_produced_kg"]
    print(pd.DataFrame(rows).groupby(["plant", "controller"], sort=False)[shown].mean().round(2).to_string())
