"""The G80pro PEM fuel cell of Tables II and III."""

from typing import Literal, Self

from pydantic import Field, model_validator

from plants.laws.pem import saturation_bar
from plants.parameters.stack import AgeingSettings, StackSettings, ThermalSettings


class FuelCellThermal(ThermalSettings):
    heat_capacity_kj_k: float = Field(150.0, ge=0.1, description="Stack and coolant. Assumed.")


class FuelCellAgeing(AgeingSettings):
    running_uv_h: float = Field(
        2.0,
        ge=0,
        le=1e4,
        description="Fall in cell voltage per running hour. Assumed: the top of the 1-2 µV/h at constant "
        "load that is quoted from doi:10.1002/fuce.200700053.",
    )
    start_uv: float = Field(20.0, ge=0, le=1e4, description="Fall in cell voltage per start. Assumed.")
    end_of_life_mv: float = Field(75.0, gt=0, le=300, description="Fall at which health is 0. Assumed: 10 %.")


class FuelCellSettings(StackSettings):
    min_kw: float = Field(49.0, gt=0, description="Minimum net power; a lower command stops it. Table III.")
    max_kw: float = Field(67.0, gt=0, description="Maximum net power. Table III.")
    temperature_c: float = Field(
        73.0, ge=25, le=100, description="Operating temperature: the mean of inlet and outlet in Table II."
    )
    min_valid_c: float = Field(
        20.0, ge=0, description="Lowest temperature at which (13)-(16) hold; a colder stack uses it. Assumed."
    )
    max_valid_c: float = Field(
        90.0, le=100, description="Highest temperature at which (13)-(16) hold. Assumed."
    )
    heat_loss_kw: float = Field(1.0, ge=0, description="Heat lost to an ambient of 0 °C, in (22). Assumed.")
    heat_loss_slope_kw_k: float = Field(0.0, le=0, description="Its change with ambient. Assumed.")
    hydrogen_slope_nm3_kwh: float = Field(0.891, gt=0, description="Published hydrogen line: c3 of (23).")
    hydrogen_intercept_nm3_h: float = Field(-11.2, description="Published hydrogen line: d3 of (23).")
    heat_slope: float = Field(1.34, ge=0, description="Published heat line, kW per kW: c4 of (24).")
    heat_intercept_kw: float = Field(-26.0, description="Published heat line: d4 of (24).")
    hydrogen_claimed_pct: float = Field(1.0, gt=0, description="Claimed bound on the hydrogen line's error.")
    heat_claimed_pct: float = Field(1.5, gt=0, description="Claimed bound on the heat line's error.")

    cells: int = Field(210, ge=1, description="Cells in series. Table II.")
    area_cm2: float = Field(330.0, gt=0, description="Membrane area. Table II.")
    max_density_a_cm2: float = Field(
        2.0, gt=0, le=10, description="Highest current density. Assumed: it gives about the rated 77 kW."
    )
    hydrogen_bar: float = Field(1.6, gt=0, description="Hydrogen pressure at the anode. Table II.")
    hydrogen_ratio: float = Field(
        1.1, ge=1, le=5, description="Hydrogen supplied per hydrogen reacted; the rest is vented. Table II."
    )
    water_activity: float = Field(1.0, gt=0, le=1, description="In (13). Assumed.")
    cathode: Literal["constant", "air"] = Field(
        "constant",
        description="`oxygen_bar` and `liquid_water_share`, or both from the air supply as in `physical`.",
    )
    oxygen_bar: float = Field(
        0.585,
        gt=0,
        description="Oxygen pressure. Calibrated to the published hydrogen line; air at 1.5 bar has 0.315.",
    )
    liquid_water_share: float = Field(
        0.4128,
        ge=0,
        le=1,
        description="Product water that leaves as liquid, in (21). Calibrated to the published heat line: "
        "it gives a heating voltage of 1.3455 V.",
    )
    air_bar: float = Field(1.5, gt=0, description="Cathode pressure, for `cathode = air`. Table II.")
    air_ratio: float = Field(
        1.8, gt=1, le=20, description="Air stoichiometry, for `cathode = air`. Table II."
    )
    air_humidity: float = Field(
        0.5, ge=0, le=1, description="Relative humidity at the stack's inlet, for `cathode = air`. Assumed."
    )
    f1_v: float = Field(-0.9514, description="f1 of (14). Table II.")
    f2_v_k: float = Field(0.0034, description="f2 of (14). Table II.")
    f3_v_k: float = Field(6.9e-5, description="f3 of (14). Table II.")
    f4_v_k: float = Field(-1.18e-4, le=0, description="f4 of (14). Table II.")
    resistance: Literal["constant", "mann"] = Field(
        "constant", description="`resistance_ohm_cm2` as in (15), or Mann's membrane plus `contact_ohm`."
    )
    resistance_ohm_cm2: float = Field(0.05, ge=0, description="Area-specific resistance. Table II.")
    membrane_um: float = Field(25.0, gt=0, description="Membrane thickness, for `mann`. Assumed.")
    membrane_water: float = Field(23.0, gt=1, le=30, description="Water content λ, for `mann`. Assumed.")
    contact_ohm: float = Field(0.0, ge=0, description="Electronic resistance of a cell, for `mann`. Assumed.")
    concentration: Literal["exponential", "logarithmic"] = Field(
        "exponential", description="(16), or -b·ln(1 - J/Jmax)."
    )
    m_mv: float = Field(2.12e-5, ge=0, description="m of (16). Table II.")
    n_cm2_ma: float = Field(6.35e-3, ge=0, description="n of (16). Table II.")
    b_v: float = Field(0.015, ge=0, description="b, for `logarithmic`. Assumed: RT/2F at 73 °C.")
    limiting_density_a_cm2: float = Field(2.5, gt=0, description="Jmax, for `logarithmic`. Assumed.")
    aux_coefficients: tuple[float, ...] = Field(
        (0.7548, 0.1047, -0.0012, 2.3190e-5, -1.2236e-8, -2.9447e-10),
        min_length=1,
        description="Auxiliary kW as a polynomial in gross kW, constant first: k0 to k5 of (19). Table II.",
    )
    thermal: FuelCellThermal = Field(default_factory=FuelCellThermal, description="Warm-up and cooling.")
    ageing: FuelCellAgeing = Field(default_factory=FuelCellAgeing, description="Voltage drift with use.")

    @model_validator(mode="after")
    def _water_does_not_boil(self) -> Self:
        if self.cathode == "air" and self.air_bar <= saturation_bar(self.temperature_c):
            raise ValueError(
                f"water boils at air_bar ({self.air_bar:g}) and temperature_c ({self.temperature_c:g})"
            )
        return self
