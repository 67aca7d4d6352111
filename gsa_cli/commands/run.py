"""`gsa run` and `gsa work`: a study file's simulator, driven by a worker."""

import math
import re
import signal
from collections.abc import Callable
from typing import Annotated, Any

import typer

from gsa_cli.files.studyfile import StudyPath, read_study
from gsa_cli.running.cluster import dask_client
from gsa_cli.running.progress import watching
from gsa_cli.running.workdir import Workdir, prepare
from gsa_cli.studies.connection import Database, Url, connect, server_address
from gsa_cli.studies.resuming import joined, resumed
from gsa_cli.terminal import Json, Problem, note, warn
from gsa_cli.views.indices import state_in_words
from gsa_cli.views.results import Report, current_indices, finish
from gsa_client import Study
from gsa_client.study import paused_on_fit
from gsa_client.system import HANGUP
from gsa_client.worker.delivery import Outbox
from gsa_client.worker.loop import Limits, Worker
from gsa_client.worker.slots import Slots
from service.names import counted

_ENDINGS = {
    "stopped": "Stopped, and gave back the runs under way.",
    "max_runs": "Reached --max-runs.",
    "max_idle": "Had nothing to do for --max-idle.",
    "max_time": "Another run would not end within --max-time.",
}


def _seconds(text: str) -> float:
    """Seconds from 90, 90s, 15m, 12h, 2d or 11:30:00."""
    if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d)", text):
        return 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
    if amount := re.fullmatch(r"(\d+\.?\d*)([smhd]?)", text):
        return float(amount[1]) * {"m": 60, "h": 3600, "d": 86400}.get(amount[2], 1)
    raise typer.BadParameter(f'"{text}" is not a length of time. Write seconds, or 15m, 12h, 2d or 11:30:00.')


def _time_option(help: str) -> Any:
    return typer.Option(parser=_seconds, metavar="TIME", help=help)


def run(
    path: StudyPath,
    workers: Annotated[int, typer.Option(min=1, envvar="GSA_WORKERS", help="Runs at a time.")] = 1,
    database: Database = None,
    url: Url = None,
    workdir: Workdir = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Drive a study to its end and print its indices. Run again, it resumes."""
    file = read_study(path)
    simulator, folder = prepare(file, workdir)
    own_service = server_address(url, database) is None
    with connect(url, database, create=True, working=True) as client:
        study = resumed(client, file)
        if not (file.definition.budget or file.definition.stop_precision):
            warn("The study has no budget and no precision, so it may go on until you stop it.")
        worker = Worker(study, simulator, Slots(count=workers), Outbox(folder), limits=Limits(fit_error=True))
        lost = []

        def on_lost() -> None:
            if own_service:
                lost.append(True)
                worker.stop()

        ending = _drive(worker, study, on_lost)
        if lost:
            raise Problem("The service or its database has failed. No result is lost: the same command goes on.")
        if ending == "stopped":
            note(f"{_ENDINGS[ending]} The same command goes on from here.")
            raise typer.Exit(130)
        if ending == "fit_error":
            raise Problem(f"{paused_on_fit(study)}\nOnce that is mended, the same command goes on.")
        _raise_on_failures(ending, worker, study, "run the same command again")
        finish(study, current_indices(study), as_json=as_json, report=report)


def work(
    path: StudyPath,
    url: Url = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, envvar="GSA_WORKERS", help="Runs at a time.", show_default="1, or the Dask cluster's size"),
    ] = None,
    dask: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, or its JSON file.")] = None,
    max_runs: Annotated[int | None, typer.Option(min=1, help="Leave after this many runs.")] = None,
    max_idle: Annotated[float | None, _time_option("Leave after this long with nothing to do.")] = None,
    max_time: Annotated[float | None, _time_option("Start no run that its timeout would carry past this.")] = None,
    lease: Annotated[int, typer.Option(min=1, help="Seconds until a dead worker's runs go to another.")] = 60,
    name: Annotated[str | None, typer.Option(help="This worker's name.", show_default="host:process")] = None,
    database: Database = None,
    workdir: Workdir = None,
) -> None:
    """Run the file's simulator for a shared study, which is created only if there is none."""
    from gsa_cli.running.simulator_table import check_against  # the engine is slow to import

    file = read_study(path)
    simulator, folder = prepare(file, workdir)
    if max_time is not None and (simulator.timeout or 0) >= max_time:
        warn(f"No run can start: the simulator's timeout, {simulator.timeout:g} s, is not under --max-time.")
    runs, idle, seconds = (math.inf if limit is None else limit for limit in (max_runs, max_idle, max_time))
    limits = Limits(runs, idle, seconds)
    with connect(url, database, create=True, working=True, first_contact=20) as client, dask_client(dask) as executor:
        study = joined(client, file)
        check_against(simulator, study.definition())
        worker = Worker(
            study, simulator, Slots(executor, workers), Outbox(folder), name=name, lease=lease, limits=limits
        )
        ending = _drive(worker, study, lambda: None)
        tally = f"This worker completed {counted(worker.completed, 'run')}, and {worker.failed} failed."
        if ending in _ENDINGS:
            note(f"{_ENDINGS[ending]} {tally}")
            return
        _raise_on_failures(ending, worker, study, f"`gsa resume {study.name}` and start the workers again")
        note(f"{study.name} is {state_in_words(study.describe())}. {tally}")


def _drive(worker: Worker, study: Study, on_lost: Callable[[], None]) -> str:
    heeded = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(HANGUP) != signal.SIG_IGN:  # under nohup, a closed terminal is no reason to stop
        heeded.append(HANGUP)
    before = {number: signal.signal(number, lambda *_: worker.stop()) for number in heeded}
    try:
        with watching(study, on_lost):
            ending = worker.run()
        if worker.fell_back:
            note(f"{counted(worker.fell_back, 'point')} fell back to space filling, as no fit was ready in time.")
        return ending
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _raise_on_failures(ending: str, worker: Worker, study: Study, then: str) -> None:
    now = study.describe()
    if now["reason"] != "failures":
        if ending != "failures" and (worker.completed or now["counts"]["completed"] or not now["counts"]["failed"]):
            return
        then = f"`gsa exclude {study.name} --failed --rerun` and start again"
    if last := worker.last_failure or now["last_failure"]:
        note(f"The simulator's last error: {last}")
    raise Problem(f"Stopped after too many failures. Mend the simulator (`gsa check` tries one run), then {then}.")
