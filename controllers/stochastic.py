"""A day-ahead plan over forecast scenarios that share the stacks' on/off commitments."""

from collections.abc import Sequence

import numpy as np

from controllers.algebra import Affine
from controllers.formulation import STACKS, Formulation
from controllers.settings import ControllerSettings
from cosim import noise
from cosim.control import Forecast, Horizon
from cosim.units import HOUR_S


def draw_scenarios(forecast: Forecast, count: int) -> list[Horizon]:
    """The day-ahead forecast, then mirrored pairs of outcomes drawn from the forecaster's stated spread."""
    nominal = forecast.day_ahead
    rng = np.random.default_rng(int(nominal.time_s[0]) % 2**63)  # its own stream: it must not know the seed
    lead_h = (nominal.time_s - nominal.time_s[0]) / HOUR_S
    scenarios = [nominal]
    while len(scenarios) < count:
        pair: list[dict] = [{}, {}]
        for name, (relative_sd, correlation_h) in forecast.spread.items():
            if not hasattr(nominal, name):  # a source that this site lacks
                continue
            log_sd = noise.day_ahead_log_sd(relative_sd, lead_h)
            shocks = rng.standard_normal(nominal.steps)
            error = log_sd * noise.autocorrelated(shocks, nominal.duration_h[0], correlation_h)
            for series, sign in zip(pair, (1, -1), strict=True):
                series[name] = getattr(nominal, name) * noise.factor(sign * error, log_sd**2)
        scenarios += [nominal._replace(**series) for series in pair]
    return scenarios[:count]


def minimise_jointly(
    formulations: Sequence[Formulation], objectives: Sequence[Affine], settings: ControllerSettings
) -> None:
    """Minimise (1 - w) · mean + w · CVaR over equally likely scenarios. One scenario is the plain MILP."""
    first, count = formulations[0], len(formulations)
    builder, weight = first.builder, settings.cvar_weight if count > 1 else 0.0
    for other in formulations[1:]:
        for stack in STACKS:
            builder.require(other.flows[f"{stack}_on"] - first.flows[f"{stack}_on"], 0, 0)
    for objective in objectives:
        builder.minimise(objective * ((1 - weight) / count))
    if weight:
        # Rockafellar and Uryasev: CVaR = min over v of v + E[(cost - v)+] / (1 - level).
        quantile = builder.variable(-np.inf, np.inf, size=1)
        builder.minimise(quantile * (weight * builder.price))
        for objective in objectives:
            excess = builder.variable(0.0, np.inf, size=1)
            builder.require(builder.total(objective * (1 / builder.price)) - quantile - excess, upper=0)
            builder.minimise(excess * (weight * builder.price / (count * (1 - settings.cvar_level))))
