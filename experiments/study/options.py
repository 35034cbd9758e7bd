"""The option that `compare` and `attribute` share. It stands apart so that --help needs no NumPy."""

from typing import Annotated

from typer import Option

Over = Annotated[
    str | None,
    Option(
        metavar="seeds|weeks",
        help="What intervals are taken over. Default: seeds, or weeks if the seed changes nothing.",
    ),
]
