import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from cosim import Command, InputError
from experiments import load_scenario
from experiments.environment import CommunityEnv


def replay(env, actions, seed=0):
    env.reset(seed=seed)
    steps = [env.step(action) for action in actions]
    assert [step[2] for step in steps] == [False] * (len(steps) - 1) + [True]
    return sum(step[1] for step in steps), steps[-1][4]["kpis"]


def same_kpis(kpis, run):
    """All but those that describe the solver and its plans, which a replay does not have."""
    names = [name for name in kpis if not name.startswith(("solve", "plan_"))]
    assert {n: kpis[n] for n in names} == pytest.approx(
        {n: run.kpis[n] for n in names}, abs=1e-6, nan_ok=True
    )


@pytest.mark.filterwarnings("error")
def test_it_passes_gymnasiums_checks():
    check_env(CommunityEnv("winter"), skip_render_check=True)


@pytest.mark.parametrize("controller", ["day-ahead", "adaptive"])
def test_replaying_commands_gives_the_runs_kpis(controller):
    changes = {"seed": 5, "plant.preset": "physical", "time.record_step_s": 300}
    scenario = load_scenario("winter", changes)
    run = scenario.run(controller)
    commands = [Command(*row) for row in run.commands.iloc[::3].itertuples(index=False)]
    reward, kpis = replay(CommunityEnv(scenario), commands, seed=5)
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


def test_unseeded_copies_draw_different_seeds_and_a_seeded_one_repeats():
    def seeds(first):
        env = CommunityEnv()
        env.reset(seed=first)
        env.reset()
        env.step(Command())
        return env.result().seed

    assert seeds(None) != seeds(None)
    assert seeds(3) == seeds(3)


@pytest.mark.parametrize("time_left", [False, True])
def test_the_end_of_several_days_is_a_truncation_unless_it_is_observed(time_left):
    env = CommunityEnv(load_scenario("summer", {"days": 2, "time.control_step_s": 3600}), time_left=time_left)
    env.reset(seed=0)
    steps = [env.step(Command()) for _ in range(48)]
    assert [step[2:4] for step in steps] == [(False, False)] * 47 + [(time_left, not time_left)]
    assert (steps[11][0][-1] == 0.75) == time_left


def test_every_device_has_an_action_and_the_rewards_still_sum_to_the_cost():
    changes = {
        "plant.heat_pump.max_kw": 20,
        "plant.heat_store.capacity_kwh": 200,
        "plant.local_control": True,
    }
    changes |= {"costs.demand_per_kw": 30, "costs.h2_sale_per_kg": 25, "plant.tank.max_sale_kg_h": 4}
    env = CommunityEnv(load_scenario("winter", changes), curtailment=True)
    assert env.action_names[4:] == ("heat_pump_kw", "heat_store_kw", "h2_sale_kg_h", "max_generation_kw")
    reward, kpis = replay(env, np.random.default_rng(0).uniform(-1, 1, (96, 8)))
    assert reward == pytest.approx(-kpis["adjusted_cost"])
    assert min(kpis[k] for k in ("cost_demand", "h2_sold_kg", "pv_curtailed_kwh", "heat_pump_heat_kwh")) > 0
