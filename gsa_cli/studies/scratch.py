"""The study of `gsa analyze`, on a database that is thrown away.

It calls the routes' operations itself: loading the routes would take longer than a small table's fit.
"""

import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from gsa_client import Client, Study
from gsa_client.indices import Indices
from gsa_client.transport import to_json
from service import settings
from service.access.callers import own_user
from service.processes import embedded
from service.store.opening import scratch_database
from service.studies.core.bodies import parse_json
from service.studies.core.waits import NotYet
from service.studies.results.estimates import FitReader
from service.studies.runs import imports
from service.studies.settings import catalog, salib_problems
from service.tables import ReadOptions

Body = dict[str, Any]
_POLL_SECONDS = 0.25  # for news that came with no signal


class ScratchStudy:
    """Its methods are those of `gsa_client.Study`. For any other, `served` starts a server."""

    def __init__(self, stack: ExitStack, spec: Body) -> None:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gsa-"))
        self._stack, self._settings = stack, settings.load(database=str(Path(folder) / "gsa.db"), root_path="")
        self._db = stack.enter_context(closing(scratch_database(self._settings.database)))
        stack.enter_context(embedded.fitting(self._db, self._settings))
        definition, passed_over = salib_problems.read(parse_json(to_json(spec).encode()))
        self._name = catalog.create(self._db, definition, own_user())[0]["name"]
        for warning in passed_over:
            warnings.warn(warning["message"], stacklevel=2)

    def import_table(self, table: bytes, options: ReadOptions) -> Body:
        return imports.import_table(self._db, self._name, table, options, own_user(), id_column=None, dry_run=False)

    def indices(self, level: float, *, wait: float) -> Indices:
        reader, news, deadline = FitReader(self._db, self._name), threading.Event(), time.monotonic() + wait
        self._db.listen("news", news.set)
        while isinstance(body := reader.indices(level, last=time.monotonic() >= deadline), NotYet):
            news.wait(_POLL_SECONDS)
            news.clear()
        return Indices(dict(body))

    def describe(self) -> Body:
        return dict(catalog.show(self._db, self._name))

    @cached_property
    def served(self) -> Study:
        address = self._stack.enter_context(embedded.serving(self._db, self._settings))
        return self._stack.enter_context(Client(*address)).study(self._name)


@contextmanager
def scratch_study(spec: Body) -> Iterator[ScratchStudy]:
    with ExitStack() as stack:
        yield ScratchStudy(stack, spec)
