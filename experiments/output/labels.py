"""How runs and KPIs are named to people."""

from controllers.registry import is_oracle
from cosim.clock import local
from cosim.display import OFFSET_NOTE as OFFSET_NOTE
from cosim.rows import rows
from cosim.run import Run
from cosim.signals import KPI_GROUPS, KPIS, Kpi
from cosim.units import DAY_S, unit_of

_UNITS = {"1": "", "Nm3": "Nm³", "Nm3/h": "Nm³/h", "degC": "°C"}

_SIGNED = ("operating_cost", "adjusted_cost", "cost_grid", "cost_storage_change", "cost_h2_sales")


def floor_of(kpi: str) -> float | None:
    """0 for a KPI that cannot be negative, else None."""
    return 0.0 if kpi in KPIS and kpi not in _SIGNED and not kpi.endswith(("_drift", "_skill_pct")) else None


def unit(name: str, currency: str) -> str:
    """The unit of a signal or KPI as it is shown. A count or share has none."""
    found = unit_of(name, currency)
    return _UNITS.get(found, found)


def change_unit(name: str, currency: str) -> str:
    return "points" if name.endswith("_pct") else unit(name, currency)


def titled(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def kpi_label(name: str) -> str:
    """A study's own measure is called by its name."""
    return KPIS[name].label if name in KPIS else name.removesuffix("_pct").replace("_", " ").capitalize()


def kpi_words(name: str) -> str:
    """The label inside a sentence."""
    label = kpi_label(name)
    return label if label[:2].isupper() else label[0].lower() + label[1:]


def kpi_title(name: str, currency: str) -> str:
    return titled(kpi_label(name), unit(name, currency))


def kpi_titles(*names: str) -> dict[str, str]:
    """By name, for a table that states its currency once."""
    return {name: f"{kpi_label(name)}, {unit(name, '')}".removesuffix(", ") for name in names}


def cost_terms() -> dict[str, str]:
    """By name, each total after the terms that it adds."""
    terms: list[Kpi] = []
    total: list[Kpi] = []
    for kpi in KPI_GROUPS["Cost"]:
        if kpi.part:
            terms.append(kpi)
        elif kpi.name in ("operating_cost", "adjusted_cost"):
            terms, total = terms + total, [kpi]
    return {kpi.name: kpi.part[:1].upper() + kpi.part[1:] or kpi.label for kpi in terms + total}


def describe_span(run: Run) -> str:
    """By the wall clock, so that a day of 23 or 25 hours is one day."""
    times_s = rows(run, "plant").times_s
    start, end = (local(int(time_s), run.timezone) for time_s in (times_s[0], times_s[-1] + run.step_s))
    days = (end.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds() / DAY_S
    return f"{days:.4g} {'day' if days == 1 else 'days'} from {start:%Y-%m-%d}"


def describe_run(run: Run) -> str:
    """One line: what ran, when, and on what."""
    scenario, parts = run.scenario, [describe_span(run), run.controller]
    if plant := scenario.get("plant"):
        parts.append(
            f"{plant.get('preset', plant['model'])} plant" + " (linear)" * (plant["model"] == "linear")
        )
    if run.model.get("local_control"):
        parts.append("local control")
    forecasts = "perfect" if is_oracle(run.controller) else scenario["forecast"]["model"]
    parts += [f"{forecasts} forecasts", f"seed {run.seed}"]
    if run.status != "complete":
        parts.append(run.status.upper())
    return (f"{scenario['name']}: " if scenario.get("name") else "") + ", ".join(parts)
