"""The `finpop` command. Each command imports what it needs when it runs, so that --help answers at once."""

import sys

import typer

from finpop.cli import auditing
from finpop.errors import FinpopError

app = typer.Typer(
    help="Rebuild and audit survey-sampling studies, and run their methods on your own data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (auditing.verify, auditing.replay):
    app.command()(command)


def main() -> None:
    try:
        app()
    except FinpopError as error:
        print(f"finpop: {error}", file=sys.stderr)
        sys.exit(2)
