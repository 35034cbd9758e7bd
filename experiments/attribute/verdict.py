"""Which error dominates a KPI, and the sentence that says so."""

import pandas as pd

from cosim.units import unit_of
from experiments.study.statistics import NEGLIGIBLE, Estimate, in_words, larger_in_size

HEADLINE = {
    "adjusted_cost": "adjusted cost",
    "operating_cost": "operating cost",
    "load_offset_pct": "load offset",
    "electric_offset_pct": "electric offset",
    "heat_offset_pct": "heat offset",
    "unserved_electric_kwh": "unserved electricity",
    "unserved_heat_kwh": "unserved heat",
    "unserved_h2_kg": "unserved hydrogen",
    "soh_drift": "SOH drift",
}


def dominant(linearization: pd.Series, forecast: pd.Series, exact: bool) -> str:
    """From each effect's values, seed by seed."""
    if larger_in_size(linearization, forecast, exact):
        return "linearization"
    if larger_in_size(forecast, linearization, exact):
        return "forecast"
    nothing = (linearization.abs() <= NEGLIGIBLE).all() and (forecast.abs() <= NEGLIGIBLE).all()
    return "neither" if nothing and (exact or len(forecast) > 1) else "undetermined"


def conclusion(effects: pd.DataFrame, verdict: str, currency: str) -> str:
    """`effects` has the rows of one KPI."""
    kpi = effects["kpi"].iloc[0]
    value = {row.effect: Estimate(row.mean, row.low, row.high) for row in effects.itertuples()}
    unit = {"%": "percentage points", "1": ""}.get(unit_of(kpi, currency), unit_of(kpi, currency))
    words = {effect: in_words(value[effect], unit) for effect in value}
    sizes = "linearization error changes it by {linearization} and forecast error by {forecast}".format(
        **words
    )
    subject, interaction = HEADLINE[kpi], value["interaction"]
    if pd.isna(value["total"].mean) or pd.isna(value["baseline"].mean):
        return f"The {subject} is not defined in this scenario."
    if verdict == "neither":
        text = f"Neither error alone changes the {subject}."
    elif verdict != "undetermined":
        text = f"For {subject}, {verdict} error dominates: {sizes}."
    elif value["forecast"].significant is None:
        text = f"For {subject}, one seed cannot tell which error dominates: on this one, {sizes}."
    else:
        text = f"For {subject}, neither error is significantly the larger: {sizes}."
    smaller, larger = sorted(abs(value[effect].mean) for effect in ("linearization", "forecast"))
    if abs(interaction.mean) > larger + NEGLIGIBLE:
        text += (
            f" Their interaction, {words['interaction']}, is larger than either, so they do not act apart."
        )
    elif interaction.significant or abs(interaction.mean) > smaller + NEGLIGIBLE:
        text += f" Their interaction adds {words['interaction']}."
    return text
