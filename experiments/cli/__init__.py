"""The `cosim` command. Each subcommand has a module, and imports the numerical stack only when it runs."""

import typer

from experiments.attribute.command import attribute
from experiments.bound.command import bound
from experiments.cli import check, export, forecast_errors, init, plan, report, run, sweep
from experiments.compare.command import compare
from experiments.fitting.command import fit, replay
from experiments.output.shell import launch
from experiments.validate.command import validate

app = typer.Typer(
    help="Co-simulation of community energy systems with hydrogen.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
app.command()(init.init)
app.command()(run.run)
app.command()(plan.plan)
app.command()(fit)
app.command()(replay)
app.command()(check.check)
app.command()(validate)
app.command()(attribute)
app.command()(compare)
app.command()(bound)
app.command()(sweep.sweep)
app.command()(report.report)
app.command()(forecast_errors.forecast_errors)
app.command()(export.export)


def main() -> None:
    launch(app)
