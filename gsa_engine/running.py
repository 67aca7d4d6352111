"""`run`: a whole adaptive study of a Python function, with no server and no database."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, overload

from gsa_engine.results.result import Result, check_level
from gsa_engine.results.several import Results
from gsa_engine.session.in_memory import Session
from gsa_engine.session.journal import Journal
from gsa_engine.session.progress import ProgressBar, is_watched
from gsa_engine.session.simulating import Driver, Simulator
from gsa_engine.spec.arguments import Inputs

_VECTORIZED_BATCH = 16  # heuristic: few enough that the points still follow the results closely
_ENDINGS = {
    "precision": "precision reached",
    "budget": "budget spent",
    "exhausted": "every point was run",
    "failures": "too many runs failed",
    "stopped": "interrupted",
}


@overload
def run(simulate: Callable[..., Any], inputs: Inputs, *, outputs: None = None, **fields: Any) -> Result: ...
@overload
def run(simulate: Callable[..., Any], inputs: Inputs, *, outputs: Sequence[Any], **fields: Any) -> Result | Results: ...
def run(
    simulate: Callable[..., Any],
    inputs: Inputs,
    *,
    outputs: Sequence[Any] | None = None,
    budget: int | None = None,
    precision: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    vectorized: bool = False,
    batch: int | None = None,
    earlier: Any = None,
    level: float = 0.95,
    progress: bool | None = None,
    **fields: Any,
) -> Result | Results:
    """Runs an adaptive study in this process, and returns its result.

    With one worker, the points and the indices are those of `gsa run` with the same seed. Ctrl-C returns the result of
    the runs that have finished. Each finished run is appended to a journal, `gsa-runs-….jsonl` in the current folder,
    which is removed when this returns. After an exception or a kill it stays, and the study's next call names it.

    Args:
        simulate: Takes a dict of inputs, and a `seed` or a `fidelity` if it has such a parameter. Returns a number, a
            curve, or a dict with one for each output. An exception, None, NaN or a masked value fails that run alone.
            For an output with `"gradient": True`, the dict may hold "gradients" too, as for `Session.tell`.
        inputs: A dict from each name to `(lower, upper)`, a SciPy distribution, a list of labels, a constant or
            a dict of an input's fields; a list of inputs as in a study's definition; or a SALib problem.
        outputs: Their names, or dicts as in a study's definition. By default one number, "y".
        budget: The most runs in all, the earlier ones included. With `fidelities`, their cost in runs of the last.
        precision: Stop when every target index is known to ± this.
        workers: How many calls are under way at a time: in threads, or on the executor. By default 1, or its size.
        executor: A `concurrent.futures` executor or a Dask client. Pure Python needs processes to run in parallel.
        vectorized: Whether `simulate` takes a dict of arrays (points,), and returns an array or a dict of arrays.
        batch: How many points are chosen at a time. By default 1, or 16 for each call of a vectorized simulator.
        earlier: Runs to start from: a `Result`, `Results` or `Session`, a journal's path, or a data frame or list of
            dicts that holds the inputs and the outputs.
        level: The intervals' level of confidence.
        progress: Whether to show a progress bar. By default, in a terminal or a notebook.
        **fields: Any other field of a study, such as `seed`, `method`, `groups`, `stochastic` or `correlations`.

    Returns:
        A `Result`; with several outputs, `Results`.

    Raises:
        ValueError: For bad arguments, before any run; or if the runs give no indices, as when all failed.

    Example:
        >>> result = run(lambda x: x["a"] + 2 * x["b"], {"a": (0, 1), "b": (0, 1)}, precision=0.01)
        >>> result.runs, round(result.total["b"].estimate, 2)
        (24, 0.8)
    """
    check_level(level)
    if not callable(simulate):
        raise ValueError(f"simulate must be a function of a dict of inputs, not {simulate!r:.60}.")
    for name, count in (("workers", workers), ("batch", batch)):
        if count is not None and (not isinstance(count, int) or count < 1):
            raise ValueError(f"{name} ({count!r}) must be a whole number, 1 or more.")
    session = Session(
        fields | {"inputs": inputs, "outputs": outputs, "budget": budget, "precision": precision}, earlier
    )
    study = session._study
    if not (study.budget or study.stop_precision or (study.space().size and not study.stochastic)):
        raise ValueError("The study would never end; give it a budget, a precision or both, as in budget=200.")
    if study.fidelities and not Simulator(simulate, vectorized).takes("fidelity"):
        raise ValueError("The study has fidelities, so simulate needs that parameter: def simulate(x, fidelity).")
    journal, batch = Journal(study, session._journal_records()), batch or (_VECTORIZED_BATCH if vectorized else 1)
    driver = Driver(session, journal, Simulator(simulate, vectorized), executor, workers, batch)
    bar = ProgressBar(study.budget, study.stop_precision) if (is_watched() if progress is None else progress) else None

    def show(ending: str | None = None) -> None:
        if bar:
            bar.show(
                round(session.spent) if study.fidelities else len(session),
                driver.failed,
                session.half_width,
                ending,
                session._runs_needed,
            )

    try:
        result = _to_the_end(session, driver, level, show)
    except BaseException as error:
        journal.close()
        show("no result")
        if driver.last_failure:
            error.add_note(
                f"The simulator's last error:\n{driver.last_failure.traceback or driver.last_failure.summary}"
            )
        if driver.completed or journal.path:
            error.add_note(_where_the_runs_are(session, journal))
        raise
    show(_ENDINGS[str(session.reason)])
    if session.reason in ("stopped", "failures"):
        last = f" The last error: {driver.last_failure.summary}." if driver.last_failure else ""
        then = "To go on, pass this result as earlier=."
        warnings.warn(f"Ended after {len(session)} runs: {_ENDINGS[session.reason]}.{last} {then}", stacklevel=2)
    journal.remove()  # last, since a warning may be an error
    return result


def _to_the_end(session: Session, driver: Driver, level: float, show: Callable[[], None]) -> Result | Results:
    try:
        show()
        driver.drive(show)
        return session.result(level)
    except KeyboardInterrupt:
        session.stop()
        with suppress(ValueError):
            return session.result(level)
        raise


def _where_the_runs_are(session: Session, journal: Journal) -> str:
    """In a script the exception ends the process, and the runs may have taken days."""
    if journal.is_whole:
        return f"No run is lost. To go on from them, pass earlier={str(journal.path)!r}."
    return f"The runs could not be written to a file. They are: {session.records()}"
