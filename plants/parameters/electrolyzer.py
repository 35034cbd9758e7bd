"""The ZDQ40 alkaline electrolyzer of Tables I and III."""

from typing import Literal, Self

from pydantic import Field, model_validator

from plants.parameters.stack import AgeingSettings, StackSettings, ThermalSettings


class ElectrolyzerThermal(ThermalSettings):
    heat_capacity_kj_k: float = Field(
        4570.0,
        ge=1,
        description="Stack and electrolyte. Assumed: Ulleberg's 625 kJ/K for 26 kW, scaled to 190 kW.",
    )
    heater_kw: float = Field(
        40.0,
        gt=0,
        description="Electric rating of the heater. Assumed, to give the paper's 1-2 h cold start.",
    )
    ready_c: float = Field(60.0, gt=0, description="Lowest temperature at which it makes hydrogen. Assumed.")


class ElectrolyzerAgeing(AgeingSettings):
    running_uv_h: float = Field(
        3.2,
        ge=0,
        le=1e4,
        description="Rise in cell voltage per running hour. Assumed, after the US DOE's 2022 status.",
    )
    start_uv: float = Field(10.0, ge=0, le=1e4, description="Rise in cell voltage per start. Assumed.")
    end_of_life_mv: float = Field(
        200.0, gt=0, le=1000, description="Rise at which health is 0. Assumed: 10 %."
    )


class ElectrolyzerSettings(StackSettings):
    min_kw: float = Field(84.0, gt=0, description="Minimum load; a lower command trips it. Table III.")
    max_kw: float = Field(190.0, gt=0, description="Maximum stack power. Table III.")
    temperature_c: float = Field(90.0, ge=25, le=150, description="Operating temperature. Table I.")
    min_valid_c: float = Field(30.0, gt=0, description="Lowest temperature at which (3)-(6) hold. Assumed.")
    max_valid_c: float = Field(
        100.0, le=150, description="Highest temperature at which (3)-(6) hold. Assumed."
    )
    heat_loss_kw: float = Field(3.27, ge=0, description="Heat lost to an ambient of 0 °C: λ2 of (31).")
    heat_loss_slope_kw_k: float = Field(-0.0333, le=0, description="Its change with ambient: λ1 of (31).")
    hydrogen_slope_nm3_kwh: float = Field(0.197, gt=0, description="Published hydrogen line: c1 of (10).")
    hydrogen_intercept_nm3_h: float = Field(4.3, description="Published hydrogen line: d1 of (10).")
    heat_slope: float = Field(0.329, ge=0, description="Published heat line, kW per kW: c2 of (11).")
    heat_intercept_kw: float = Field(-15.3, description="Published heat line: d2 of (11).")
    hydrogen_claimed_pct: float = Field(2.0, gt=0, description="Claimed bound on the hydrogen line's error.")
    heat_claimed_pct: float = Field(5.0, gt=0, description="Claimed bound on the heat line's error.")

    cells: int = Field(60, ge=1, description="Cells in series. Table I.")
    area_m2: float = Field(0.5, gt=0, description="Active area of an electrode. Table I.")
    rated_current_a: float = Field(
        1560.0, gt=0, description="`max_kw` may draw at most 10 % more than this. Table I."
    )
    pressure_bar: float = Field(16.0, ge=1, le=200, description="Operating pressure. Table I.")
    koh_mol_kg: float = Field(
        7.64, ge=0, le=18, description="Molality of the electrolyte. Assumed: 30 wt% KOH."
    )
    r1_ohm_m2: float = Field(11.8e-5, description="r1 of (3). Table I.")
    r2_ohm_m2_c: float = Field(-1.11e-7, description="r2 of (3), per °C. Table I.")
    s1_v: float = Field(0.21, description="s1 of (4). Table I.")
    s2_v_c: float = Field(1.38e-3, description="s2 of (4), per °C. Table I.")
    s3_v_c2: float = Field(-1.61e-5, description="s3 of (4), per °C². Table I.")
    t1_m2_a: float = Field(1.6e-2, description="t1 of (4). Table I.")
    t2_m2_c_a: float = Field(-1.302, description="t2 of (4), in m²·°C/A. Table I.")
    t3_m2_c2_a: float = Field(421.0, description="t3 of (4), in m²·°C²/A. Table I.")
    a1: float = Field(
        1.068,
        gt=0,
        le=1.2,
        description="a1 of (6), the Faraday efficiency at high current. Table I's value is above 1, which is "
        "impossible; `physical` has the usual 0.995.",
    )
    a2_a_m2: float = Field(-9.5788, description="a2 of (6). Table I.")
    a3_a_m2_c: float = Field(-0.0555, description="a3 of (6), per °C. Table I.")
    a4_a2_m4: float = Field(1502.71, description="a4 of (6). Table I.")
    a5_a2_m4_c: float = Field(-70.8, description="a5 of (6), per °C. Table I.")
    thermoneutral: Literal["constant", "temperature"] = Field(
        "constant", description="`thermoneutral_v`, or LeRoy's correlation as in `physical`."
    )
    thermoneutral_v: float = Field(
        1.523, ge=1.2, le=1.7, description="Per cell, in (8). Calibrated to the published heat line."
    )
    faraday_loss_heats: bool = Field(
        False, description="Count current that makes no hydrogen as heat, which (8) omits. On in `physical`."
    )

    aux_ratio: float = Field(
        0.09, ge=0, le=1, description="Auxiliary power per stack power, (41). Table III."
    )
    purification_loss: float = Field(0.08, ge=0, lt=1, description="Share of hydrogen lost, γ. Table III.")
    standby_kw: float = Field(12.0, ge=0, description="Constant part of hot standby power, (32). Table III.")
    heater_efficiency: float = Field(0.9, gt=0, le=1, description="Of the standby heater, (32). Assumed.")
    thermal: ElectrolyzerThermal = Field(
        default_factory=ElectrolyzerThermal, description="Warm-up, standby heating and cooling."
    )
    ageing: ElectrolyzerAgeing = Field(
        default_factory=ElectrolyzerAgeing, description="Voltage drift with use."
    )

    @model_validator(mode="after")
    def _can_warm_up(self) -> Self:
        if not self.thermal.enabled:
            return self
        self.require_valid("thermal.ready_c", self.thermal.ready_c)
        if self.thermal.ready_c > self.temperature_c:
            raise ValueError(
                f"thermal.ready_c ({self.thermal.ready_c:g}) is above temperature_c "
                f"({self.temperature_c:g}), so the stack would never be ready"
            )
        if self.thermal.heater_kw * self.heater_efficiency <= self.heat_loss_kw:
            raise ValueError(
                f"thermal.heater_kw ({self.thermal.heater_kw:g}) cannot make up heat_loss_kw "
                f"({self.heat_loss_kw:g}), so the stack could not be kept warm"
            )
        return self
