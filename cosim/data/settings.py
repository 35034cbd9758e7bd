"""A scenario's `[profiles]` table."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from cosim.data.tariff import Tariff
from cosim.data.units import EXAMPLES, parse_unit, quantity_of
from cosim.profiles import HISTORY_DAYS, KNOWN
from cosim.settings import Settings, Zone


def _usable_path(value: Any) -> Any:
    if isinstance(value, str) and (not value.strip() or any(ord(c) < 32 for c in value)):
        raise ValueError(f"{value!r} is not a file name. In TOML, write a Windows path in single quotes.")
    return value


def _portable(path: Path) -> Path:
    return Path(str(path).replace("\\", "/"))  # a scenario or a sweep written on Windows


File = Annotated[Path, BeforeValidator(_usable_path), AfterValidator(_portable)]


class FileFormat(Settings):
    """How a file is written. Whatever is left out is detected, or refused where the file is ambiguous."""

    stamps: Literal["start", "end"] | None = Field(
        None, description="Which end of its interval a time stamp marks. Default: the start."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year in a date such as 01/02/2024."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, which settles `1,022`.")
    encoding: str | None = Field(None, description="Text encoding, such as `cp1250`. Default: detected.")
    sheet: str | None = Field(None, description="The sheet of a workbook that has several.")
    time_column: str | None = Field(
        None, description="The header of the time stamps, or of the periods' numbers. Default: detected."
    )
    where: dict[str, str | int] | None = Field(
        None,
        description='Reads only some rows, as in `{ Register = "Offtake" }`: for each header, the cell or '
        "some of its words.",
    )
    hour_25: Literal["last", "repeated"] | None = Field(
        None, description="Which hour is numbered 25 on the day when the clocks go back. Default: detected."
    )
    step_minutes: float | None = Field(
        None, gt=0, le=1440, description="The length of one interval. Default: the spacing of the stamps."
    )
    max_gap_minutes: float | None = Field(
        None, ge=0, description="The longest gap that is filled. Default: 120."
    )


class Series(FileFormat):
    """Where one series comes from. A bare number in place of the table is its `value`."""

    file: File | None = Field(None, description="A CSV, TSV, xlsx or Parquet file. Default: `profiles.file`.")
    column: str | int | None = Field(
        None, description="The header, a part that only it has, or the column's number from 1."
    )
    unit: str | None = Field(
        None,
        description="Such as W, MW, kWh (per interval), kg, Nm3/h, EUR/MWh or g/kWh. Default: the header's.",
    )
    scale: float = Field(1.0, description="A factor on the values, such as -1 or an exchange rate.")
    add: float = Field(0.0, description="Added after `scale`, in the product's unit, such as a grid fee.")
    timezone: Zone | None = Field(
        None, description="The zone of stamps that carry no offset. Default: `profiles.timezone`."
    )
    cumulative: bool | None = Field(
        None, description="Whether the values are a meter's running total. Needed where they seldom fall."
    )
    valid: tuple[float, float] | None = Field(
        None, description="The lowest and highest reading to believe, as the file has them. Others are gaps."
    )
    value: float | None = Field(None, description="A constant, in place of a file.")

    @model_validator(mode="before")
    @classmethod
    def _bare_number(cls, given: Any) -> Any:
        if isinstance(given, str) and re.fullmatch(r"-?\d+(\.\d+)?", given):
            return {"value": given}
        if isinstance(given, str | bool):
            raise ValueError(f"{given!r} is neither a number nor a table of `file`, `column` and `unit`")
        return {"value": given} if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.value is not None and (self.file or self.column is not None):
            raise ValueError("give either `value`, or `file` and `column`")
        if self.valid and self.valid[0] >= self.valid[1]:
            raise ValueError("`valid` is the lowest reading and then the highest")
        return self


class Weather(Settings):
    """A weather file and the PV array under it."""

    file: File | None = Field(
        None, description="An EPW, TMY3 or PVGIS file. Default: the TMY3 year of Greensboro, North Carolina."
    )
    pv_peak_kw: float = Field(
        700.0, ge=0, description="The array's DC rating, and the limit of its inverter."
    )
    tilt_deg: float = Field(25.0, ge=0, le=90, description="The array's slope from horizontal.")
    azimuth_deg: float | None = Field(
        None, ge=0, le=360, description="The way it faces, clockwise from north. Default: the equator."
    )
    loss_fraction: float = Field(
        0.14, ge=0, lt=1, description="Soiling, mismatch, wiring and other DC losses."
    )


class StandIn(Settings):
    """The sizes of the built-in office site, a stand-in for the paper's unpublished data."""

    base_kw: float = Field(90.0, ge=0, description="Electric load that never switches off.")
    office_kw: float = Field(150.0, ge=0, description="Lighting and equipment at full occupancy.")
    cooling_kw_per_k: float = Field(9.0, ge=0, description="Air conditioning per kelvin above 20 °C.")
    heating_kw_per_k: float = Field(4.0, ge=0, description="Heat-pump load per kelvin below 12 °C.")
    hot_water_peak_kw: float = Field(150.0, ge=0, description="Hot-water demand at its winter peak.")
    refuelling_kg: float = Field(
        20.0, ge=0, description="Hydrogen dispensed from 08:00 to 08:15 on weekdays."
    )
    wind_peak_kw: float = Field(0.0, ge=0, description="The rating of a generic wind turbine; 0 for none.")
    wind_mean_m_s: float = Field(7.0, gt=0, le=20, description="The year's mean wind speed at its hub.")


class ProfileSettings(FileFormat):
    """Where the site's series come from. With no file, they are the built-in stand-in site."""

    file: File | None = Field(
        None, description="A CSV, TSV, xlsx or Parquet table in the product's own columns."
    )
    history_file: File | None = Field(
        None, description="A table like `file` that ends where it begins, for forecasters to learn from."
    )
    shift_days: int = Field(
        0,
        ge=-366,
        le=366,
        description="Moves the finished series to later dates, as to put a billing period within one "
        "calendar month. `start` and the tariff keep the data's dates.",
    )
    timezone: Zone | None = Field(
        None,
        description="The site's zone, such as Europe/Berlin or +08:00, which sets midnight and the tariff's "
        "hours. Default: that of the files; +08:00 for the built-in site.",
    )
    file_timezone: Zone | None = Field(
        None,
        description="The zone of the stamps in `file`, where they carry no offset and it is not the site's.",
    )
    missing: Literal["zero", "stand-in"] = Field(
        "zero", description="What PV, load, heat and hydrogen are when other series come from files."
    )
    pv_kw: Series | None = Field(None, description="PV power available.")
    load_kw: Series | None = Field(None, description="Electric load.")
    heat_kw: Series | None = Field(None, description="Heat demand.")
    h2_kg_h: Series | None = Field(None, description="Hydrogen demand.")
    price_buy: Series | None = Field(None, description="Import price per kWh. Default: the tariff.")
    price_sell: Series | None = Field(None, description="Export price per kWh. Default: the tariff.")
    ambient_c: Series | None = Field(None, description="Air temperature. Default: the weather's, or 20 °C.")
    wind_kw: Series | None = Field(
        None,
        description="Wind power available. A negative value is the turbine's own draw, and counts as load.",
    )
    co2_kg_kwh: Series | None = Field(None, description="CO2 emitted for each kWh that is imported.")
    pv_kw_day_ahead: Series | None = Field(None, description="Recorded day-ahead forecast of PV.")
    pv_kw_intraday: Series | None = Field(None, description="Recorded intra-day forecast of PV.")
    load_kw_day_ahead: Series | None = Field(None, description="Recorded day-ahead forecast of load.")
    load_kw_intraday: Series | None = Field(None, description="Recorded intra-day forecast of load.")
    heat_kw_day_ahead: Series | None = Field(None, description="Recorded day-ahead forecast of heat.")
    heat_kw_intraday: Series | None = Field(None, description="Recorded intra-day forecast of heat.")
    wind_kw_day_ahead: Series | None = Field(None, description="Recorded day-ahead forecast of wind power.")
    wind_kw_intraday: Series | None = Field(None, description="Recorded intra-day forecast of wind power.")
    known_ahead: dict[Annotated[str, Field(pattern=r"^\w+$")], Series] | None = Field(
        None,
        description="Further series that forecasters see ahead of time, such as a weather forecast. Each is "
        "a table like those above, under a name of your choice, and its values are taken without a unit.",
    )
    history_days: int = Field(
        HISTORY_DAYS,
        ge=0,
        le=3660,
        description="Days before the run that forecasters may learn from, where the data holds them.",
    )
    tariff: Tariff = Field(default_factory=Tariff, description="Prices that no series gives.")
    weather: Weather = Field(default_factory=Weather, description="PV and temperature that no series gives.")
    stand_in: StandIn = Field(default_factory=StandIn, description="The built-in site's demands.")

    @field_validator("*")
    @classmethod
    def _fits(cls, series: Any, info: ValidationInfo) -> Any:
        quantity = quantity_of(info.field_name or "")
        if isinstance(series, Series) and series.unit is not None:
            if not (unit := parse_unit(series.unit, quantity)):
                raise ValueError(f"'{series.unit}' is not a unit of {quantity}. Use {EXAMPLES[quantity]}.")
            if unit.per_interval and series.value is not None:
                raise ValueError(f"a constant has no interval, so it cannot be in {series.unit}")
        return series

    @field_validator("known_ahead")
    @classmethod
    def _plain(cls, known: dict[str, Series] | None) -> dict[str, Series] | None:
        for name, series in (known or {}).items():
            if series.unit or series.cumulative:
                raise ValueError(f"{name} is taken as it is, so it has no `unit` and is not `cumulative`")
        return known

    def relative_to(self, folder: str | Path) -> Self:
        """A copy whose relative paths start at `folder`."""

        def anchored(table: Any) -> Any:
            if table.file is None:
                return table
            path = table.file.expanduser() if table.file.parts[:1] == ("~",) else table.file
            return table.model_copy(update={"file": (Path(folder) / path).absolute()})

        tables = {name: anchored(table) for name in (*NAMES, "weather") if (table := getattr(self, name))}
        if self.known_ahead:
            tables["known_ahead"] = {name: anchored(table) for name, table in self.known_ahead.items()}
        if self.history_file:
            tables["history_file"] = anchored(self.model_copy(update={"file": self.history_file})).file
        return anchored(self).model_copy(update=tables)

    def files(self) -> list[Path]:
        """Every data file that these settings name, once each."""
        named = (self.file, *(series.file for series in given_series(self).values()), self.weather.file)
        return list(dict.fromkeys(path for path in (*named, self.history_file) if path))


NAMES = tuple(
    name for name, field in ProfileSettings.model_fields.items() if field.annotation == Series | None
)


def given_series(settings: ProfileSettings) -> dict[str, Series]:
    """The series that the settings describe, by their names among the profiles' columns."""
    known = {KNOWN + name: series for name, series in (settings.known_ahead or {}).items()}
    return {name: series for name in NAMES if (series := getattr(settings, name))} | known


def key_of(name: str) -> str:
    """A series' table in a scenario."""
    return "profiles." + re.sub(f"^{KNOWN}", "known_ahead.", name)
