"""Which error dominates a KPI, and the sentence that says so."""

import pandas as pd

from experiments.output.labels import change_unit, kpi_words
from experiments.study.statistics import NEGLIGIBLE, Estimate, in_words, larger_in_size

_OFFSETS = ("load_offset_pct", "electric_offset_pct", "heat_offset_pct")
_UNSERVED = ("unserved_electric_kwh", "unserved_heat_kwh", "unserved_h2_kg")
HEADLINE = {k: kpi_words(k) for k in ("adjusted_cost", "operating_cost", *_OFFSETS, *_UNSERVED, "soh_drift")}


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
    unit = change_unit(kpi, currency).replace("points", "percentage points")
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
