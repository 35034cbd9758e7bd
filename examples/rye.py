"""Two published scores of the Rye microgrid, and the bound: python examples/rye.py FOLDER [NAME ...]

FOLDER holds train.csv and test.csv from github.com/AneoGroup/tronderenergi-ai-hackathon-2021. The scores are
those of the report in the fork ErlingLie/tronderenergi-ai-hackathon-2021. Each NAME is a further controller.
"""

import sys
from datetime import UTC
from pathlib import Path

from cosim import Command, Controller
from experiments import find_bound, load_scenario


class NoAction(Controller):
    def step(self, observation, forecast):
        return Command()


class Evening(Controller):
    """Discharges after the hours 16, 17 and 18, and charges slowly in all others."""

    def step(self, observation, forecast):
        last_hour = observation.time.astimezone(UTC).hour - 1
        left_kwh = observation.soc * self.model.battery.capacity_kwh  # the challenge spreads it over the hour
        return Command(battery_kw=-min(25, left_kwh) if last_hour in (16, 17, 18) else 25 * 4 / 28)


def rye(folder):
    files = {"profiles.file": Path(folder, "test.csv"), "profiles.history_file": Path(folder, "train.csv")}
    return load_scenario(Path(__file__).with_suffix(".toml"), files | {"start": "2021-02-01", "days": 30})


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    scenario = rye(sys.argv[1])
    for rule, published in ((NoAction, 14385.30), (Evening, 13421.63)):
        score = scenario.run(rule()).kpis["operating_cost"]
        print(f"{rule.__name__}: {score:.2f} NOK, published {published:.2f}")
    for name in sys.argv[2:]:
        print(f"{name}: {scenario.run(name).kpis['operating_cost']:.2f} NOK")
    print(find_bound(scenario).conclusion)
