"""Small sites and controllers that the closed-loop tests share."""

from datetime import date

import numpy as np

from cosim import Command, Controller, Linearization, Observation, Profiles
from cosim.clock import utc_s
from cosim.control import Horizon
from cosim.profiles import COLUMNS
from plants import Community, PlantSettings

START_S = utc_s(date(2023, 7, 18), "UTC")
DEFAULTS = {"price_buy": 0.5, "price_sell": 0.1, "ambient_c": 20.0}
TARIFF = np.array([0.276] * 8 + [1.132] * 3 + [0.658] * 6 + [1.132] * 5 + [0.658] * 2)


def site(rows=24, step_s=3600, start_s=START_S, timezone="UTC", **columns):
    """Profiles from constants or arrays; what is not given is zero or a plain default."""
    values = dict.fromkeys(COLUMNS, 0.0) | DEFAULTS | columns
    return Profiles(start_s, step_s, {k: np.zeros(rows) + v for k, v in values.items()}, timezone)


def office(days=1, seed=0, **changes):
    """Hourly days with PV, a working-hours load, heat, one refuelling and the default tariff."""
    rng, hour = np.random.default_rng(seed), np.arange(24 * days) % 24
    columns = {
        "pv_kw": np.maximum(0, 520 * np.sin((hour - 6) * np.pi / 12) - 1) * rng.uniform(0.3, 1, len(hour)),
        "load_kw": (70 + 260 * ((hour > 7) & (hour < 20))) * rng.uniform(0.7, 1.3, len(hour)),
        "heat_kw": rng.uniform(5, 110, len(hour)),
        "h2_kg_h": 20.0 * (hour == 7),
        "price_buy": TARIFF[hour],
        "ambient_c": rng.uniform(0, 30, len(hour)),
    }
    return site(len(hour), **columns | changes)


def plant(**settings):
    return Community(PlantSettings(**settings))


def linear_model(segments=1, **settings):
    wanted = Linearization("fitted", segments) if segments > 1 else Linearization()
    return plant(**settings).start(wanted, START_S, "UTC", 0)


def horizon(profiles):
    times_s = profiles.start_s + profiles.step_s * np.arange(len(profiles), dtype=float)
    duration_h = np.full(len(profiles), profiles.step_s / 3600)
    return Horizon(times_s, duration_h, *[profiles.columns[name] for name in COLUMNS]).plus(
        {name: profiles.columns[name] for name in profiles.optional}
    )


def observation(soc=0.5, soh=0.5, on=(None, None)):
    return Observation(START_S, "UTC", *on, soc, soh)


class Scripted(Controller):
    """Gives the commands in turn, round and round, and keeps what it was shown."""

    def __init__(self, *commands):
        self.commands, self.seen = commands or (Command(),), []

    def step(self, observation, forecast):
        self.seen.append((observation, forecast))
        return self.commands[(len(self.seen) - 1) % len(self.commands)]
