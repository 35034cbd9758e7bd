import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from cosim import Command, InputError
from experiments import load_scenario
from experiments.environment import CommunityEnv


def replay(env, actions):
    env.reset()
    steps = [env.step(action) for action in actions]
    assert [step[2] for step in steps] == [False] * (len(steps) - 1) + [True]
    return sum(step[1] for step in steps), steps[-1][4]["kpis"]


def same_kpis(kpis, run):
    """All but those that describe the solver and its plans, which a replay does not have."""
    names = [name for name in kpis if not name.startswith(("solve", "plan_"))]
    assert {n: kpis[n] for n in names} == pytest.approx({n: run.kpis[n] for n in names}, abs=1e-6)


@pytest.mark.filterwarnings("error")
def test_it_passes_gymnasiums_checks():
    check_env(CommunityEnv("winter"), skip_render_check=True)


@pytest.mark.parametrize("controller", ["day-ahead", "adaptive"])
def test_replaying_commands_gives_the_runs_kpis(controller):
    changes = {"seed": 5, "plant.preset": "physical", "time.record_step_s": 300}
    scenario = load_scenario("winter", changes)
    run = scenario.run(controller)
    commands = [Command(*row) for row in run.commands.iloc[::3].itertuples(index=False)]
    reward, kpis = replay(CommunityEnv(scenario), commands)
    same_kpis(kpis, run)
    assert reward == pytest.approx(-run.kpis["adjusted_cost"])


def test_replaying_actions_gives_the_runs_kpis():
    run = load_scenario("summer").run()
    c = run.commands
    actions = np.array(
        [
            np.where(c.electrolyzer_kw > 0, np.maximum(c.electrolyzer_kw - 84, 0) / 106, -1),
            np.where(c.fuel_cell_kw > 0, np.maximum(c.fuel_cell_kw - 49, 0) / 18, -1),
            c.battery_kw / 1000,
            c.boiler_kw / 100 - 1,
        ]
    )
    same_kpis(replay(CommunityEnv("summer"), actions.T)[1], run)


@pytest.mark.parametrize("action", [[0.0, 0.0], [np.nan, 0, 0, 0]])
def test_a_bad_action(action):
    env = CommunityEnv()
    env.reset()
    with pytest.raises(InputError, match=r"four numbers|electrolyzer_kw = nan"):
        env.step(np.array(action))
