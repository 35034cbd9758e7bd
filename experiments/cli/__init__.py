"""The `cosim` command. Each subcommand has a module, and imports the numerical stack only when it runs."""

import typer

from experiments.cli import export, forecast_errors, plan, report, run, sweep, validate
from experiments.cli.shell import launch

app = typer.Typer(
    help="Co-simulation of community energy systems with hydrogen.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
app.command()(run.run)
app.command()(plan.plan)
app.command()(validate.validate)
app.command()(sweep.sweep)
app.command()(report.report)
app.command()(forecast_errors.forecast_errors)
app.command()(export.export)


def main() -> None:
    launch(app)
