"""The table of commands, and the one place where an error becomes a line and an exit status."""

import io
import logging
import os
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Annotated

import typer
from rich.text import Text

from gsa_cli.commands import (
    accept,
    analyze,
    batch,
    calibrate,
    change,
    check,
    import_runs,
    init,
    look,
    predict,
    report,
    run,
    server,
    transfer,
)
from gsa_cli.terminal import Problem, err, plain, warn
from gsa_client import ClientError, ServiceError
from service.errors import ServiceError as LocalError

COMMANDS: dict[str, dict[str, Callable[..., None]]] = {
    "Run a study": {
        "init": init.init,
        "check": check.check,
        "run": run.run,
        "analyze": analyze.analyze,
        "create": change.create,
        "work": run.work,
    },
    "Look": {
        "list": look.list_studies,
        "show": look.show,
        "calibrate": calibrate.calibrate,
        "report": report.report,
        "predict": predict.predict,
    },
    "Runs by files": {
        "ask": batch.ask,
        "evaluate": batch.evaluate,
        "tell": batch.tell,
        "import": import_runs.import_runs,
        "export": transfer.export,
        "restore": transfer.restore,
    },
    "Change a study": {
        "update": change.update,
        "exclude": change.exclude,
        "accept": accept.accept,
        "pause": change.pause,
        "resume": change.resume,
    },
    "Serve": {
        "serve": server.serve,
        "fitter": server.fitter,
    },
}
RUNNING_OTHERS_CODE = {"check", "run", "work", "evaluate"}  # a simulator may count on `atexit`


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gsa-service {version('gsa-service')}")
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Find which inputs of a costly simulator matter, from the fewest runs.

    Begin with `gsa init` for a simulator, or with `gsa analyze` for runs that you already have.
    """


def build_app(only: str | None = None) -> typer.Typer:
    """With every command, or `only` the one of that name if there is one: each takes time to set up."""
    known = any(only in commands for commands in COMMANDS.values())
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for panel, commands in COMMANDS.items():
        for name, command in commands.items():
            if name == only or not known:
                app.command(name, rich_help_panel=panel)(command)
    if not known:
        app.add_typer(server.token, name="token", rich_help_panel="Serve")
        app.add_typer(server.db, name="db", rich_help_panel="Serve")
    return app


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


def run_app(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    loggers, handler = [logging.getLogger(name) for name in ("gsa_client", "gsa.tokens")], _Warnings()
    for logger in loggers:
        logger.addHandler(handler)
    try:
        words = list(arguments) or ["--help"]
        return int(build_app(words[0])(words, prog_name="gsa", standalone_mode=False) or 0)
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except typer.TyperException as error:
        command = getattr(getattr(error, "ctx", None), "command_path", "gsa")
        _complain(f"{error.format_message()}\nSee `{command} --help`.")
        return error.exit_code
    except Exception as error:
        if os.environ.get("GSA_DEBUG"):
            raise
        _complain(_in_words(error))
        return 1
    finally:
        for logger in loggers:
            logger.removeHandler(handler)


def _in_words(error: Exception) -> str:
    if isinstance(error, ServiceError) and error.status == 401:
        return f"{error}\nCommands take their token from GSA_TOKEN."
    if isinstance(error, Problem | ClientError | LocalError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}."
    cause = str(error).partition("\n")[0]
    return f"{type(error).__name__}: {cause}\nThis is a fault in gsa. With GSA_DEBUG=1, it shows where."


def _complain(text: str) -> None:
    err.print(Text("Error: ", "bold red") + plain(text), soft_wrap=True)
