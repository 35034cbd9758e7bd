"""From a study's tables to Markdown, which serves the terminal and the results page alike."""

from typing import Any

import pandas as pd

from cosim.signals import KPIS
from experiments.output.labels import cost_terms
from experiments.output.tables import markdown as markdown
from experiments.study.sample import Tables
from experiments.study.statistics import NEGLIGIBLE, Estimate, plus_minus, rounded, supported_decimals

COST_TERMS = cost_terms()


def rows_of(table: pd.DataFrame, **where: Any) -> pd.DataFrame:
    for column, value in where.items():
        table = table[table[column] == value]
    return table


def pick(table: pd.DataFrame, **where: Any) -> Estimate:
    """The mean and interval of the one row that matches."""
    (row,) = rows_of(table, **where)[["mean", "low", "high"]].to_numpy(float)
    return Estimate(*row.tolist())


def percent(differences: pd.DataFrame) -> pd.DataFrame:
    """Differences in per cent of the size of the mean that they start from; NaN where that is zero."""
    size = differences["base"].abs().where(differences["base"] != 0)
    return differences.assign(**{name: 100 * differences[name] / size for name in ("mean", "low", "high")})


def overall(table: pd.DataFrame) -> str:
    """The scenario that a headline speaks of: the pooled one, or the only one."""
    return table["scenario"].iloc[-1]


def headline_rows(tables: Tables, **where: Any) -> tuple[str, pd.DataFrame, pd.DataFrame]:
    """The `overall` scenario, with its rows of the tables `means` and `differences`."""
    scenario = overall(tables["means"])
    means, changes = (rows_of(tables[name], scenario=scenario, **where) for name in ("means", "differences"))
    return scenario, means, changes


def occurring(titles: dict[str, str], tables: Tables) -> dict[str, str]:
    """`titles` by KPI, without those of the devices and tariff terms that no run had."""
    had = set(tables["means"].loc[tables["means"]["mean"].abs() > 0, "kpi"])
    return {
        kpi: title for kpi, title in titles.items() if kpi in had or not (kpi in KPIS and KPIS[kpi].optional)
    }


def facts(tables: Tables, key: str) -> list[str]:
    return list(rows_of(tables["about"], key=key)["value"])


def currency(tables: Tables) -> str:
    return facts(tables, "currency")[0]


def cell(table: pd.DataFrame, decimals: int = 1, **where: Any) -> str:
    """Mean ± half width, to at most `decimals`. A row that has a `change` shows its sign."""
    value = pick(table, **where)
    if not round(value.high - value.mean, decimals) > 0:
        value = Estimate(*[value.mean] * 3)
    else:
        decimals = min(decimals, supported_decimals(value))
    return plus_minus(value, decimals, sign="change" in table)


def changed(value: Estimate, what: str, unit: str = "%") -> str:
    """For a sentence, as in "lowers `what` by 7.9 ± 1.0 %". One of uncertain sign is called undecided."""
    if abs(value.mean) <= NEGLIGIBLE and not value.high > NEGLIGIBLE:
        return f"leaves {what} as it is"
    if value.significant is False:
        return f"has an undecided effect on {what} ({rounded(value)} {unit})"
    size = rounded(Estimate(*[end - value.mean + abs(value.mean) for end in value]), sign=False)
    return f"{'raises' if value.mean > 0 else 'lowers'} {what} by {size} {unit}"


def about(value: float, digits: int = 2) -> str:
    """A few digits, for a number that has no interval."""
    if pd.isna(value):
        return "n/a"
    short = float(f"{value:.{digits}g}") if abs(value) > NEGLIGIBLE else 0.0
    return f"{short:,.0f}" if abs(short) >= 10 else f"{short:g}"


def provenance(tables: Tables) -> str:
    seeds = "".join(f" On {text}." for text in facts(tables, "seeds") if text)
    notes = "\n".join(f"- {note}" for note in facts(tables, "note"))
    return f"Based on {'; '.join(facts(tables, 'run'))}.{seeds}\n\n{notes}".strip()
