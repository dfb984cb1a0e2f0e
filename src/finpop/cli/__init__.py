"""The `finpop` command. Each command imports what it needs when it runs, so that --help answers at once."""

import io
import sys
from collections import Counter
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import finpop
from finpop.cli import auditing, comparison, estimation, sampling, studies, units
from finpop.core.errors import FinpopError, collected_notices, notice, spelling


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Say when an option that takes one value is repeated, since all but the last are dropped."""
        seen = Counter(self.make_parser(ctx).parse_args(args=list(args))[2])
        for parameter, count in seen.items():
            if count > 1 and not (parameter.multiple or getattr(parameter, "is_flag", False)):
                notice(f"{parameter.opts[-1]} was given {count} times, and only the last was used")
        return super().parse_args(ctx, args)


app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    *(
        studies.run,
        studies.check,
        studies.init,
        studies.deposit,
        auditing.verify,
        auditing.replay,
        auditing.explain,
        comparison.compare,
    ),
    *(
        sampling.draw,
        sampling.calibrate,
        estimation.estimate,
        estimation.fit,
        estimation.prediction_error,
        units.plan,
        units.predict,
    ),
):
    app.command(cls=_Command)(command)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"finpop {finpop.__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Rebuild and audit survey-sampling studies, and run their methods on your own data.

    \b
    Examples:
      finpop run james_api
      finpop compare frame.csv --response income --auxiliary age,region -n 100 --out comparison
    """


def _printable(text: str) -> str:
    """A value quoted from a user's file must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def _as_flag(name: str, value: str | None) -> str:
    flag = "--" + name.replace("_", "-")
    if value is None:
        return flag
    return f"{flag} {value}" if value.isidentifier() else f'{flag} "{value}"'


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label that the terminal cannot show is no error
    notices: list[str] = []
    token = spelling.set(_as_flag)
    try:
        with collected_notices() as notices:
            app(prog_name="finpop")
    except (FinpopError, OSError) as error:
        print(f"finpop: {_printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    finally:
        spelling.reset(token)
        for text in notices:
            print(f"Note: {_printable(text)}.", file=sys.stderr)
