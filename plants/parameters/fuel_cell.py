"""The G80pro PEM fuel cell of Tables II and III."""

from typing import Literal, Self

from pydantic import Field, model_validator

from plants.laws.pem import saturation_bar
from plants.parameters.points import optional
from plants.parameters.stack import AgeingSettings, StackSettings, ThermalSettings


class FuelCellThermal(ThermalSettings):
    heat_capacity_kj_k: float = Field(
        150.0, ge=0.1, description="Heat capacity of stack and coolant; follows the size. Assumed."
    )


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
    AREA = "area_cm2"

    rated_efficiency_pct: float | None = optional(
        ge=10,
        le=70,
        description="A datasheet's net electrical efficiency at full load, on the lower heating value of the "
        "hydrogen drawn. The cell voltage moves to match it.",
    )
    min_kw: float = Field(
        49.0,
        gt=0,
        description="Lowest net power at which it runs; a lower command stops it. Follows the size.",
    )
    max_kw: float = Field(
        67.0, gt=0, description="Highest net power, after its own auxiliaries. Follows the size."
    )
    temperature_c: float = Field(
        73.0,
        ge=25,
        le=100,
        description="Temperature at which the cooler holds the running stack: the mean of the paper's inlet "
        "and outlet.",
    )
    min_valid_c: float = Field(
        20.0,
        ge=0,
        description="Lowest temperature at which the voltage equations, (13)-(16), hold; a colder stack "
        "uses it. Assumed.",
    )
    max_valid_c: float = Field(
        90.0,
        le=100,
        description="Highest temperature at which the voltage equations, (13)-(16), hold. Assumed.",
    )
    heat_loss_kw: float = Field(
        1.0,
        ge=0,
        description="Heat that the hot stack loses to an ambient of 0 °C, (22); follows the size. Assumed.",
    )
    heat_loss_slope_kw_k: float = Field(
        0.0, le=0, description="Change of that loss with each kelvin of ambient. Assumed."
    )
    hydrogen_slope_nm3_kwh: float = Field(
        0.891, gt=0, description="Slope of the controller's published line of hydrogen over net power, (23)."
    )
    hydrogen_intercept_nm3_h: float = Field(
        -11.2, description="That hydrogen line's value at zero power. Follows the size."
    )
    heat_slope: float = Field(
        1.34,
        ge=0,
        description="Slope of the controller's published line of heat over net power, in kW per kW, (24).",
    )
    heat_intercept_kw: float = Field(
        -26.0, description="That heat line's value at zero power. Follows the size."
    )
    hydrogen_claimed_pct: float = Field(
        1.0,
        gt=0,
        description="The largest error claimed for the hydrogen line, which `cosim validate` tests.",
    )
    heat_claimed_pct: float = Field(
        1.5, gt=0, description="The largest error claimed for the heat line, which `cosim validate` tests."
    )

    cells: int = Field(
        210,
        ge=1,
        description="Cells in series. Only the published lines follow them; to resize the stack, set "
        "`rated_kw`.",
    )
    area_cm2: float = Field(
        330.0,
        gt=0,
        description="Membrane area of a cell; that of stacks in parallel adds up. Follows the size.",
    )
    max_density_a_cm2: float = Field(
        2.0, gt=0, le=10, description="Highest current density. Assumed: it gives about the rated 77 kW."
    )
    hydrogen_bar: float = Field(1.6, gt=0, description="Hydrogen pressure at the anode.")
    hydrogen_ratio: float = Field(
        1.1, ge=1, le=5, description="Hydrogen supplied per hydrogen reacted; the rest is vented."
    )
    water_activity: float = Field(
        1.0,
        gt=0,
        le=1,
        description="Activity of the product water in the open-circuit voltage, (13); 1 is liquid. Assumed.",
    )
    cathode: Literal["constant", "air"] = Field(
        "constant",
        description="Whether oxygen pressure and liquid water are `oxygen_bar` and `liquid_water_share`, or "
        "follow from the air supply as in `physical`.",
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
    air_bar: float = Field(1.5, gt=0, description="Air pressure at the cathode, for `cathode = air`.")
    air_ratio: float = Field(
        1.8, gt=1, le=20, description="Oxygen supplied per oxygen reacted, for `cathode = air`."
    )
    air_humidity: float = Field(
        0.5, ge=0, le=1, description="Relative humidity at the stack's inlet, for `cathode = air`. Assumed."
    )
    f1_v: float = Field(
        -0.9514,
        description="Constant term of the activation loss, (14). A higher value raises the cell voltage.",
    )
    f2_v_k: float = Field(
        0.0034,
        description="Its term in temperature. It follows the size, so that the loss depends on current "
        "density alone.",
    )
    f3_v_k: float = Field(
        6.9e-5, description="Its term in temperature times the logarithm of oxygen concentration."
    )
    f4_v_k: float = Field(
        -1.18e-4, le=0, description="Its term in temperature times the logarithm of current."
    )
    resistance: Literal["constant", "mann"] = Field(
        "constant",
        description="Whether a cell's resistance is `resistance_ohm_cm2`, (15), or that of Mann's membrane "
        "plus `contact_ohm`.",
    )
    resistance_ohm_cm2: float = Field(0.05, ge=0, description="Ohmic resistance of a cell times its area.")
    membrane_um: float = Field(25.0, gt=0, description="Membrane thickness, for `mann`. Assumed.")
    membrane_water: float = Field(
        23.0, gt=1, le=30, description="Water molecules per acid group in the membrane, for `mann`. Assumed."
    )
    contact_ohm: float = Field(0.0, ge=0, description="Electronic resistance of a cell, for `mann`. Assumed.")
    concentration: Literal["exponential", "logarithmic"] = Field(
        "exponential",
        description="Form of the voltage lost to slow gas transport at current density J: m·exp(n·J), (16), "
        "or -b·ln(1 - J/Jmax).",
    )
    m_mv: float = Field(2.12e-5, ge=0, description="Size m of the `exponential` transport loss.")
    n_cm2_ma: float = Field(
        6.35e-3, ge=0, description="Growth n of the `exponential` transport loss with current density."
    )
    b_v: float = Field(
        0.015, ge=0, description="Size b of the `logarithmic` transport loss. Assumed: RT/2F at 73 °C."
    )
    limiting_density_a_cm2: float = Field(
        2.5, gt=0, description="Current density Jmax at which the `logarithmic` loss is infinite. Assumed."
    )
    aux_coefficients: tuple[float, ...] = Field(
        (0.7548, 0.1047, -0.0012, 2.3190e-5, -1.2236e-8, -2.9447e-10),
        min_length=1,
        description="Power of blower and pumps in kW, as a polynomial in gross kW with the constant first, "
        "(19). Follows the size.",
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
