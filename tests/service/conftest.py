import pytest

from tests.service.support import Study


def _maker(server):
    made = []

    def create(**fields):
        made.append(Study.create(server.http, **fields))
        return made[-1]

    yield create
    for study in made:  # so that the shared fitter spends no more time on them
        server.http.delete(study.path)


@pytest.fixture
def create(each_server):
    """Creates studies on each database."""
    yield from _maker(each_server)


@pytest.fixture
def create_once(server):
    """Creates studies on SQLite alone, for tests of the numbers."""
    yield from _maker(server)


@pytest.fixture
def study(create):
    """Two inputs, and no waiting for a fitter."""
    return create(criterion="space_filling")
