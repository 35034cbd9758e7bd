import pytest

from experiments import load_scenario
from experiments.output.labels import describe_run
from experiments.sweeps.context import context_of


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_a_day_on_which_the_clocks_change_is_one_day_in_runs_and_studies(day):
    run = load_scenario("summer", {"start": day, "profiles.timezone": "Europe/Berlin"}).run("rule-based")
    assert len(run.plant) in (92, 100)
    assert context_of(run).span == f"1 day from {day}"
    assert f": 1 day from {day}, " in describe_run(run)
