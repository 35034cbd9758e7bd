"""What every command owes the shell: one message and an exit status on failure, and clean JSON."""

import gc
import json
import math
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Any

import typer

from cosim.errors import CosimError, InputError


def launch(command: typer.Typer | Callable[..., None]) -> None:
    """Run an app, or one function as a script. Exit status: 0 done, 2 bad input, 1 anything else."""
    app = command
    if not isinstance(app, typer.Typer):
        app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")
        app.command()(command)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy code page lacks ³ and °
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for info in app.registered_commands:
        info.callback = _reporting_failures()(info.callback)  # type: ignore[type-var]
    app()


@contextmanager
def _reporting_failures() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except (CosimError, OSError, KeyboardInterrupt) as error:
        message = "Stopped." if isinstance(error, KeyboardInterrupt) else f"Error: {error}"
        print(message, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Yields a function that advances it. It draws on a terminal only, and on standard error.

    What users' code prints meanwhile goes to standard error too, which keeps `--json` output clean.
    """
    with redirect_stdout(sys.stderr):
        if not sys.stderr.isatty():
            yield lambda: None
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import MofNCompleteColumn, Progress

        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
            task = progress.add_task(escape(title), total=total)
            yield lambda: progress.advance(task)


def print_json(document: Any) -> None:
    print(json_text(document))


def json_text(document: Any) -> str:
    """One JSON document. A number that is not defined becomes null."""
    return json.dumps(_plain(document), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
