"""The command `solvedgym`."""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import solvedgym
from solvedgym.cli import compare, dataset, evaluate, explain, listing, report, solve
from solvedgym.cli.printing import note
from solvedgym.core.errors import InvalidModel, TooLarge

app = typer.Typer(
    help=solvedgym.__doc__,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(listing.listing)
app.command()(solve.solve)
app.command()(evaluate.evaluate)
app.command()(explain.explain)
app.command()(dataset.dataset)
app.command()(compare.compare)
app.command()(report.report)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"solvedgym {solvedgym.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(f"Warning: {message}")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. Bad input gives one message and the status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal lacks is no failure
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="solvedgym")
    except (InvalidModel, TooLarge) as error:
        problem = str(error)
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}." if error.filename else str(error)
    except MemoryError:
        problem = "The machine ran out of memory. Set SOLVEDGYM_MAX_MEMORY to what it has free."
    note(f"Error: {problem}")
    sys.exit(2)
