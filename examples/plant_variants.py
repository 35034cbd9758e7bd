"""What a measured electrolyzer and a short-lived fuel cell change: python examples/plant_variants.py SCENARIO

It compares three controllers on each plant, over the scenario's first 26 weeks and on fitted lines.
"""

import sys

from experiments import compare_controllers, load_scenario

VARIANTS = {
    "physical": {},
    "alkaline-125kw": {"plant.electrolyzer.parameters": "alkaline-125kw", "plant.electrolyzer.rated_kw": 190},
    "15 times the ageing": {"plant.fuel_cell.ageing.running_uv_h": 30, "costs.fuel_cell_life_h": 2000},
}
COMMON = {
    "days": 182,
    "plant.preset": "physical",
    "controller.coefficients": "fitted",
    "costs.fixed_prices": True,
}
SHOWN = ["adjusted_cost", "fuel_cell_run_h"]

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for plant, changes in VARIANTS.items():
        site = load_scenario(sys.argv[1], COMMON | changes)
        found = compare_controllers(site, ["least-cost", "two-stage", "day-ahead"], workers=1)
        totals = found.means.pivot(index="controller", columns="kpi", values="mean")
        print(f"{plant}: {found.conclusion}", totals[SHOWN].round().to_string(), sep="\n")
