"""What a user tells `cosim fit` about the measured stack, and the stack to be made from it."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cosim.settings import Settings


class TableOptions(Settings):
    cells: int | None = Field(None, ge=1, le=100_000)
    area_cm2: float | None = Field(None, ge=0.01, le=1e7)
    current_column: str | None = None
    voltage_column: str | None = None
    temperature_column: str | None = None
    current_unit: str | None = None
    voltage_unit: str | None = None
    temperature_unit: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None


class LogOptions(TableOptions):
    time_column: str | None = None
    time_unit: Literal["s", "min", "h"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    ambient_c: float | None = Field(None, ge=-40, le=50)


class FitOptions(TableOptions):
    scale_to_kw: float | None = Field(None, ge=1e-3, le=1e7)
    min_kw: float | None = Field(None, gt=0)
    max_kw: float | None = Field(None, gt=0)


class FuelCellOptions(FitOptions):
    temperature_c: float | None = Field(None, ge=25, le=100)
    hydrogen_bar: float | None = Field(None, ge=0.01, le=20)
    oxygen_bar: float | None = Field(None, ge=0.01, le=20)
    resistance: Literal["constant", "mann"] = "constant"
    membrane_um: float | None = Field(None, ge=1, le=1000)
    concentration: Literal["exponential", "logarithmic"] = "exponential"
    limiting_density_a_cm2: float | None = Field(None, gt=0, le=100)

    @model_validator(mode="after")
    def _options_are_used(self) -> Self:
        if (self.resistance == "mann") != (self.membrane_um is not None):
            raise ValueError("--resistance mann and --membrane-um go together")
        if self.limiting_density_a_cm2 and self.concentration != "logarithmic":
            raise ValueError("--limiting-density-a-cm2 needs --concentration logarithmic")
        return self


class ElectrolyzerOptions(FitOptions, LogOptions):
    as_curve: bool = False
    temperature_c: float | None = Field(None, ge=25, le=150)
    pressure_bar: float | None = Field(None, ge=1, le=200)
    koh_mol_kg: float | None = Field(None, ge=0, le=18)
