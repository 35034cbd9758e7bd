"""A scenario: every setting of one run, from a built-in name or a TOML file."""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from controllers import ControllerSettings, make_controller
from cosim.costs import Costs
from cosim.data import TYPICAL_DAYS, ProfileSettings, load_profiles
from cosim.display import settings_html
from cosim.errors import InputError, suggest
from cosim.forecasts import Forecaster
from cosim.forecasts.settings import as_table
from cosim.guard import controller_name
from cosim.loop import Simulation
from cosim.plugins import Plugin, anchored
from cosim.profiles import Profiles
from cosim.run import Run
from cosim.settings import Settings, merged, nested, parse_settings
from cosim.timing import MAX_DAYS, Timing
from experiments.scenarios.own_plant import make_plant, plant_record
from experiments.scenarios.parameter_files import inlined, read_parameter_files
from experiments.scenarios.toml_files import read_toml
from plants import PlantSettings
from plants.settings import sized_costs

SEASONS = ("spring", "summer", "autumn", "winter")
BUILT_IN: dict[str, dict[str, Any]] = {
    **{season: {"start": TYPICAL_DAYS[season], "days": 1} for season in SEASONS},
    "year": {"start": date(2023, 1, 1), "days": 365},
}
EXAMPLES = {path.stem: path for path in sorted(Path(__file__).with_name("examples").glob("*.toml"))}


class ScenarioSettings(Settings):
    name: str = Field(default="", description="Title in summaries and reports. Default: the file's name.")
    start: date | None = Field(
        default=None,
        ge=date(1900, 1, 1),
        le=date(2200, 1, 1),
        description="First local day. Default: where the data starts.",
    )
    days: int | None = Field(
        default=None, ge=1, le=MAX_DAYS, description="Local days to run. Default: to the end of the data."
    )
    seed: int = Field(default=0, ge=0, lt=2**63, description="Seeds forecast errors and sensor noise.")
    profiles: ProfileSettings = Field(default_factory=ProfileSettings)
    time: Timing = Field(default_factory=Timing)
    plant: PlantSettings = Field(default_factory=PlantSettings)
    controller: ControllerSettings = Field(default_factory=ControllerSettings)
    forecast: Forecaster = Field(default_factory=Forecaster)
    costs: Costs = Field(default_factory=Costs)

    @field_validator("start", mode="before")
    @classmethod
    def _written_as_a_date(cls, value: Any) -> Any:
        """pydantic would take a bare number for seconds since 1970."""
        if value is None or isinstance(value, date) or re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
            return value
        raise ValueError(f"write a date as 2023-07-20, not {value}")

    @model_validator(mode="after")
    def _costs_follow_sizes(self) -> Self:
        vars(self)["costs"] = sized_costs(self.costs, self.plant)
        return self


class Scenario:
    """Every setting of one run, in `settings`. Make one with `load_scenario`; it never changes."""

    def __init__(self, given: Mapping[str, Any], source: str) -> None:
        if "forecast" in given and not isinstance(given["forecast"], str | int | float | list):  # an object
            given = {**given, "forecast": as_table(given["forecast"])}
        # What was given is kept apart from the defaults, so that a later change of preset takes effect.
        self._given, self._source = read_parameter_files(given, source), source
        self.settings = parse_settings(ScenarioSettings, *inlined(self._given, source))

    def __repr__(self) -> str:
        return f"<Scenario {self.settings.name}>"

    def _repr_html_(self) -> str:
        s = self.settings
        return settings_html(f"Scenario {s.name}, under {s.controller.name}", self._given)

    def with_changes(self, changes: Mapping[str, Any], *, source: str | None = None) -> "Scenario":
        """A copy with dotted keys changed, as in `{"plant.preset": "physical", "seed": 3}`.

        A new `profiles.file` is run whole, unless the same changes give `start` or `days`.
        `source` names the origin of the changes in messages.
        """
        tables, given = nested(changes), self._given
        if isinstance(tables.get("profiles"), Mapping) and "file" in tables["profiles"]:
            given = {key: value for key, value in given.items() if key not in ("start", "days")}
            if self._source in BUILT_IN:
                given["name"] = Path(str(tables["profiles"]["file"])).stem
        changed = Scenario(merged(given, tables), source or self._source)
        changed._source = self._source
        return changed

    def profiles(self) -> Profiles:
        """Read the site's series for the days that run, and return them as `Profiles`."""
        return load_profiles(self.settings.profiles, self.settings.start, self.settings.days)

    def run(self, controller: Any = None) -> Run:
        """Simulate it and return the `Run`. `controller` is a name or an object; default: the scenario's."""
        return prepare(self, controller).run()


def prepare(scenario: Scenario, controller: Any = None, profiles: Profiles | None = None) -> Simulation:
    """The scenario's simulation, paused before its first decision."""
    if isinstance(controller, str):
        scenario, controller = scenario.with_changes({"controller.name": controller}), None
    settings = scenario.settings
    resolved = settings.model_dump(mode="json")
    if controller is None:
        controller = make_controller(**settings.controller.model_dump())
    elif isinstance(own := getattr(controller, "settings", None), ControllerSettings):
        resolved["controller"] = own.model_dump(mode="json")
    else:
        resolved["controller"] = {"name": controller_name(controller)}
    plant = make_plant(settings.plant)
    if Plugin(settings.plant.model).is_code:
        resolved["plant"] = plant_record(settings.plant, plant)
    return Simulation(
        plant,
        controller,
        profiles or scenario.profiles(),
        settings.forecast,
        seed=settings.seed,
        costs=settings.costs,
        timing=settings.time,
        scenario=resolved,
    )


def load_scenario(source: str | Path = "summer", changes: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario of a TOML file or a built-in name, with the dotted keys in `changes` applied.

    The names are spring, summer, autumn, winter, year, and the examples house, office and wind-hydrogen.
    """
    if isinstance(source, str) and source in BUILT_IN:
        scenario = Scenario({"name": source, **BUILT_IN[source]}, source)
    else:
        path = Path(source)
        if isinstance(source, str) and source in EXAMPLES and not path.is_file():
            path = EXAMPLES[source]
        if not path.suffix and not path.exists():
            raise InputError(
                f"'{source}' is neither a file nor a built-in scenario. "
                + suggest(str(source), [*BUILT_IN, *EXAMPLES])
            )
        if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".parquet"):
            raise InputError(f"{path}: a scenario is a TOML file. To run this data, use --profiles {path}")
        scenario = _anchored({"name": path.stem, **read_toml(path)}, path)
    return scenario.with_changes(changes) if changes else scenario


def _anchored(given: dict[str, Any], path: Path) -> Scenario:
    """Paths in a scenario file are relative to that file."""
    folder = path.resolve().parent
    given = read_parameter_files(anchored(ScenarioSettings, given, folder), str(path), path.parent)
    profiles = Scenario(given, str(path)).settings.profiles
    return Scenario(
        given | {"profiles": profiles.relative_to(folder).model_dump(exclude_unset=True)}, str(path)
    )
