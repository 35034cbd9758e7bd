"""Which error dominates a KPI, and the sentence that says so."""

import pandas as pd

from experiments.output.labels import OFFSET_NOTE, change_unit, kpi_words
from experiments.study.basis import Basis
from experiments.study.statistics import NEGLIGIBLE, Estimate, Method, in_words, larger_in_size

OFFSETS = ("load_offset_pct", "electric_offset_pct", "heat_offset_pct")
_UNSERVED = ("unserved_electric_kwh", "unserved_heat_kwh", "unserved_h2_kg")
HEADLINE = {k: kpi_words(k) for k in ("adjusted_cost", "operating_cost", *OFFSETS, *_UNSERVED, "soh_drift")}
#: By key, the words for the two errors. Only a part of the model error is due to linearization.
ERRORS = {"linearization": "model", "forecast": "forecast"}


def verdict_word(verdict: str) -> str:
    return (ERRORS | {"undetermined": "undecided"}).get(verdict, verdict)


def dominant(linearization: pd.Series, forecast: pd.Series, exact: bool, method: Method) -> str:
    """From each effect's values, seed by seed or week by week."""
    if larger_in_size(linearization, forecast, exact, method):
        return "linearization"
    if larger_in_size(forecast, linearization, exact, method):
        return "forecast"
    nothing = not (linearization.abs() > NEGLIGIBLE).any() and not (forecast.abs() > NEGLIGIBLE).any()
    defined = linearization.notna().iloc[0] and forecast.notna().iloc[0]
    return "neither" if nothing and defined and (exact or len(forecast) > 1) else "undetermined"


def conclusion(
    kpi: str,
    effects: pd.DataFrame,
    causes: pd.DataFrame,
    refitting: Estimate,
    verdict: str,
    currency: str,
    basis: Basis,
) -> str:
    """`refitting` is what giving the controller the best lines changes on the scenario's plant."""
    value = {
        name: Estimate(mean, low, high)
        for table in (effects, causes)
        for _, name, mean, low, high, _ in table[table["kpi"] == kpi].itertuples(index=False)
    }
    unit = change_unit(kpi, currency).replace("points", "percentage points")
    words = {name: in_words(value[name], unit) for name in value}
    sizes = f"model error changes it by {words['linearization']} and forecast error by {words['forecast']}"
    subject, interaction = HEADLINE[kpi], value["interaction"]
    if pd.isna(value["total"].mean) or pd.isna(value["baseline"].mean):
        return f"The {subject} is not defined in this scenario."
    if verdict == "neither":
        text = f"Neither error alone changes the {subject}."
    elif verdict != "undetermined":
        text = f"For {subject}, {ERRORS[verdict]} error dominates: {sizes}."
    elif value["forecast"].significant is None or value["linearization"].significant is None:
        witness = "the weeks" if basis.has_intervals else basis.too_little  # a level has no weeks
        text = f"For {subject}, {witness} cannot tell which error dominates: here, {sizes}."
    else:
        text = f"For {subject}, neither error is significantly the larger: {sizes}."
    smaller, larger = sorted(abs(value[effect].mean) for effect in ERRORS)
    if abs(interaction.mean) > larger + NEGLIGIBLE:
        text += (
            f" Their interaction, {words['interaction']}, is larger than either, so they do not act apart."
        )
    elif interaction.significant or abs(interaction.mean) > smaller + NEGLIGIBLE:
        text += f" Their interaction adds {words['interaction']}."
    if (causes.loc[causes["kpi"] == kpi, "mean"].abs() > NEGLIGIBLE).any():
        text += (
            f" Of the model error, linearization itself is {words['curvature']}, the lines' coefficients "
            f"{words['coefficients']} and dynamics {words['dynamics']}."
        )
    if abs(refitting.mean) > NEGLIGIBLE:
        change = in_words(refitting, unit)
        text += f" With perfect forecasts, fitted lines would change the {subject} by {change}."
    return f"{text} {OFFSET_NOTE}" if kpi in OFFSETS else text
