"""The text of a fitted stack's parameter file."""

import json
import textwrap

from experiments.fitting.fitted import Fitted


def parameter_file(fit: Fitted) -> str:
    """TOML in which each group of keys stands under a comment that gives its origin."""
    names = ", ".join(source.name for source in fit.sources)
    about = (
        f"Fitted by `cosim fit` to {fit.statistics['points']} points of {names}: "
        f"{fit.statistics['rmse_cell_mv']:.3g} mV RMS a cell. Only {fit.measured} measured. "
        "A key that is not here keeps its default. The lines fit this size, load range and temperature: "
        "after changing any of them, fit again."
    )
    lines = [_comment(about), *(_comment(f"Warning: {warning}") for warning in fit.warnings)]
    lines.append(f"\n[plant.{fit.stack}]")
    for origin in dict.fromkeys(fit.origins.values()):
        lines.append("\n" + _comment(origin[0].upper() + origin[1:]))
        # JSON's numbers, strings, flags and lists are TOML's too.
        lines += [
            f"{key} = {json.dumps(fit.values[key])}" for key in fit.values if fit.origins[key] == origin
        ]
    return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.fill(printable, 100, initial_indent="# ", subsequent_indent="# ")
