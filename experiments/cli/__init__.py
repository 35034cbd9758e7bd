"""The `cosim` command. Each subcommand has a module, and imports the numerical stack only when it runs."""

import typer

from experiments.cli import (
    attribute,
    check,
    compare,
    export,
    fit,
    forecast_errors,
    init,
    plan,
    report,
    run,
    sweep,
    validate,
)
from experiments.cli.shell import launch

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
app.command()(fit.fit)
app.command()(check.check)
app.command()(validate.validate)
app.command()(attribute.attribute)
app.command()(compare.compare)
app.command()(sweep.sweep)
app.command()(report.report)
app.command()(forecast_errors.forecast_errors)
app.command()(export.export)


def main() -> None:
    launch(app)
