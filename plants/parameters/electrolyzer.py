"""The ZDQ40 alkaline electrolyzer of Tables I and III."""

from typing import Literal, Self

from pydantic import Field, model_validator

from plants.parameters.points import optional
from plants.parameters.stack import AgeingSettings, StackSettings, ThermalSettings

_QUICKEST_S = 30.0


class ElectrolyzerThermal(ThermalSettings):
    heat_capacity_kj_k: float = Field(
        4570.0,
        ge=1,
        description="Heat capacity of stack and electrolyte; follows the size. Assumed: Ulleberg's 625 kJ/K "
        "for 26 kW, scaled to 190 kW.",
    )
    heater_kw: float = Field(
        40.0,
        gt=0,
        description="Electric rating of the heater; follows the size. Assumed, to give the paper's 1-2 h "
        "cold start.",
    )
    ready_c: float = Field(
        60.0,
        ge=-40,
        description="Lowest temperature at which it makes hydrogen. Assumed. Set it low for production from "
        "cold; below `min_valid_c` the stack follows its curve at that temperature.",
    )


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
    AREA = "area_m2"

    rated_kwh_kg: float | None = optional(
        gt=0,
        description="A datasheet's stack energy per kg delivered at full load. The cell voltage moves to "
        "match it. Unless they are set, `purification_loss` becomes 0 and the Faraday "
        "efficiency that of `physical`. `aux_ratio` and the compressor come on top.",
    )
    min_kw: float = Field(
        84.0,
        gt=0,
        description="Lowest power at which the stack runs; a lower command trips it. Follows the size.",
    )
    max_kw: float = Field(
        190.0, gt=0, description="Highest power into the stack, without auxiliaries. Follows the size."
    )
    temperature_c: float = Field(
        90.0,
        ge=25,
        le=150,
        description="Temperature at which the cooler holds the running stack, or with `cooling_kw_k` "
        "starts to work. Standby holds it too.",
    )
    cooling_kw_k: float | None = optional(
        gt=0,
        description="Heat that the cooler takes per kelvin above `temperature_c`, so that the stack runs "
        "hotter with load. Follows the size. Default: an ideal thermostat.",
    )
    max_cell_v: float | None = optional(
        ge=1.5,
        le=4,
        description="The rectifier's highest voltage per cell. It holds a cold stack below the command, "
        "though not below `min_kw`. Default: no limit.",
    )
    min_valid_c: float = Field(
        30.0, gt=0, description="Lowest temperature at which the voltage equations, (3)-(6), hold. Assumed."
    )
    max_valid_c: float = Field(
        100.0,
        le=150,
        description="Highest temperature at which the voltage equations, (3)-(6), hold. Assumed.",
    )
    heat_loss_kw: float = Field(
        3.27, ge=0, description="Heat that the hot stack loses to an ambient of 0 °C, (31). Follows the size."
    )
    heat_loss_slope_kw_k: float = Field(
        -0.0333, le=0, description="Change of that loss with each kelvin of ambient, (31). Follows the size."
    )
    hydrogen_slope_nm3_kwh: float = Field(
        0.197, gt=0, description="Slope of the controller's published line of hydrogen over power, (10)."
    )
    hydrogen_intercept_nm3_h: float = Field(
        4.3, description="That hydrogen line's value at zero power. Follows the size."
    )
    heat_slope: float = Field(
        0.329,
        ge=0,
        description="Slope of the controller's published line of heat over power, in kW per kW, (11).",
    )
    heat_intercept_kw: float = Field(
        -15.3, description="That heat line's value at zero power. Follows the size."
    )
    hydrogen_claimed_pct: float = Field(
        2.0,
        gt=0,
        description="The largest error claimed for the hydrogen line, which `cosim validate` tests.",
    )
    heat_claimed_pct: float = Field(
        5.0, gt=0, description="The largest error claimed for the heat line, which `cosim validate` tests."
    )

    cells: int = Field(
        60,
        ge=1,
        description="Cells in series. Only the published lines follow them; to resize the stack, set "
        "`rated_kw`.",
    )
    area_m2: float = Field(
        0.5, gt=0, description="Active area of a cell; that of stacks in parallel adds up. Follows the size."
    )
    rated_current_a: float = Field(
        1560.0,
        gt=0,
        description="Current that the cells are built for; `max_kw` may draw 10 % more. Follows the size.",
    )
    pressure_bar: float = Field(
        16.0, ge=1, le=200, description="Gas pressure in the cells, which raises their reversible voltage."
    )
    koh_mol_kg: float = Field(
        7.64, ge=0, le=18, description="Molality of the electrolyte. Assumed: 30 wt% KOH."
    )
    r1_ohm_m2: float = Field(
        11.8e-5, description="Ohmic resistance of a cell times its area, at 0 °C: r1 of (3)."
    )
    r2_ohm_m2_c: float = Field(-1.11e-7, description="Change of that resistance per °C: r2 of (3).")
    s1_v: float = Field(0.21, description="Activation voltage per tenfold current, at 0 °C: s1 of (4).")
    s2_v_c: float = Field(1.38e-3, description="Its term in temperature: s2 of (4).")
    s3_v_c2: float = Field(-1.61e-5, description="Its term in temperature squared: s3 of (4).")
    t1_m2_a: float = Field(
        1.6e-2,
        description="Inverse of the current density at which activation sets in, constant term: t1 of (4).",
    )
    t2_m2_c_a: float = Field(-1.302, description="Its term over temperature, in m²·°C/A: t2 of (4).")
    t3_m2_c2_a: float = Field(421.0, description="Its term over temperature squared, in m²·°C²/A: t3 of (4).")
    a1: float = Field(
        1.068,
        gt=0,
        le=1.2,
        description="Faraday efficiency at high current, the share of the current that makes hydrogen, (6). "
        "The paper's value is above 1, which is impossible; `physical` has the usual 0.995.",
    )
    a2_a_m2: float = Field(
        -9.5788,
        description="Fall of the Faraday efficiency at low current, term over current density: a2 of (6).",
    )
    a3_a_m2_c: float = Field(-0.0555, description="Change of that term per °C: a3 of (6).")
    a4_a2_m4: float = Field(
        1502.71, description="The same fall, term over current density squared: a4 of (6)."
    )
    a5_a2_m4_c: float = Field(-70.8, description="Change of that term per °C: a5 of (6).")
    thermoneutral: Literal["constant", "temperature"] = Field(
        "constant",
        description="Whether the cell voltage that makes no heat is `thermoneutral_v`, or follows "
        "temperature by LeRoy's correlation as in `physical`.",
    )
    thermoneutral_v: float = Field(
        1.523,
        ge=1.2,
        le=1.7,
        description="Cell voltage above which the stack makes heat, (8). Calibrated to the published heat "
        "line.",
    )
    faraday_loss_heats: bool = Field(
        False, description="Count current that makes no hydrogen as heat, which (8) omits. On in `physical`."
    )

    aux_ratio: float = Field(
        0.09,
        ge=0,
        le=1,
        description="Power of pumps, cooling and rectifier while it runs, per kW into the stack, (41).",
    )
    purification_loss: float = Field(
        0.08, ge=0, lt=1, description="Share of the hydrogen made that is lost in drying and cleaning it."
    )
    standby_kw: float = Field(
        12.0, ge=0, description="Power drawn while idle and hot, beside the heater's, (32). Follows the size."
    )
    heater_efficiency: float = Field(
        0.9, gt=0, le=1, description="Heat that reaches the idle stack per kW into its heater, (32). Assumed."
    )
    thermal: ElectrolyzerThermal = Field(
        default_factory=ElectrolyzerThermal, description="Warm-up, standby heating and cooling."
    )
    ageing: ElectrolyzerAgeing = Field(
        default_factory=ElectrolyzerAgeing, description="Voltage drift with use."
    )

    @property
    def cooler_kw_k(self) -> float:
        return self.cooling_kw_k or 0.0

    @model_validator(mode="after")
    def _can_warm_up(self) -> Self:
        if not self.thermal.enabled:
            return self
        if self.cooling_kw_k and self.thermal.heat_capacity_kj_k < _QUICKEST_S * self.cooling_kw_k:
            raise ValueError(
                f"cooling_kw_k ({self.cooling_kw_k:g}) settles the stack within {_QUICKEST_S:g} s. "
                "Leave it out for an ideal thermostat"
            )
        if self.thermal.ready_c > self.temperature_c:
            raise ValueError(
                f"thermal.ready_c ({self.thermal.ready_c:g}) is above temperature_c "
                f"({self.temperature_c:g}), so the stack would never be ready"
            )
        return self
