"""A stack's hydrogen and heat at rising powers: a user's curve, or a user's piecewise line."""

from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from cosim.settings import Settings


def optional(**constraints: Any) -> Any:
    """A field that dumps leave out while it is None, so that resolved settings can be written as TOML."""
    return Field(None, exclude_if=lambda value: value is None, **constraints)


class Points(Settings):
    """Straight lines join the points."""

    source: str = Field("", description="The file or object that the points came from.")
    power_kw: tuple[float, ...] = Field(
        min_length=2, description="Rising powers: into an electrolyzer's stack, or net out of a fuel cell."
    )
    h2_kg_h: tuple[float, ...] = Field((), description="Hydrogen made before purification, or used.")
    heat_kw: tuple[float, ...] = Field((), description="Heat generated, before loss and recovery.")
    has_state: bool = Field(False, description="Whether they are the steady points of a model with a state.")

    @model_validator(mode="after")
    def _form_a_curve(self) -> Self:
        if self.power_kw[0] < 0 or any(low >= high for low, high in pairwise(self.power_kw)):
            raise ValueError("power_kw must rise from each point to the next, from zero or above")
        for name in ("h2_kg_h", "heat_kw"):
            if len(values := getattr(self, name)) not in (0, len(self.power_kw)):
                raise ValueError(f"{name} has {len(values)} values and power_kw has {len(self.power_kw)}")
        return self


class CurveOptions(Settings):
    dynamics: bool = Field(True, description="False runs a model with a state on its steady curve instead.")
    settle_h: float = Field(
        2.0,
        gt=0,
        le=100,
        description="How long a model with a state is held at a power to find its steady point.",
    )
    variables: dict[Literal["power_kw", "ambient_c", "h2_kg_h", "heat_kw", "min_kw", "max_kw"], str] = Field(
        default_factory=dict,
        description="The table's headers or the FMU's variables, where they have other names, as in "
        '`{power_kw = "P_el"}`.',
    )
    sheet: str | None = optional(description="The sheet of a workbook. Default: the only one with data.")
    decimal: Literal[".", ","] | None = optional(description="A table's decimal mark. Default: detected.")
    encoding: str | None = optional(description="A table's text encoding. Default: detected.")

    def __hash__(self) -> int:
        """Settings are hashable, and a dict is not."""
        return hash(self.model_dump_json())
