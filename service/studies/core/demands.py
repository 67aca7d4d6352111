"""How many points the waiting asks want. Each entry ends by itself, so a dead server leaves nothing behind."""

from service.studies.core.rows import StudyRow

LARGEST_QUEUE = 1000
_LEFT = "left"  # stands for the asks that could not wait: they will be back
_LEFT_FOR = 600


def enter(row: StudyRow, ask: str, points: int, until: float) -> None:
    row.demands = {**(row.demands or {}), ask: [points, until]}


def leave_behind(row: StudyRow, points: int, now: float) -> None:
    enter(row, _LEFT, points, now + _LEFT_FOR)


def withdraw(row: StudyRow, ask: str = _LEFT) -> None:
    row.demands = {key: demand for key, demand in (row.demands or {}).items() if key != ask} or None


def drop_expired(row: StudyRow, now: float) -> None:
    row.demands = {key: demand for key, demand in (row.demands or {}).items() if demand[1] > now} or None


def wanted(row: StudyRow) -> int:
    points = {key: int(demand[0]) for key, demand in (row.demands or {}).items()}
    left = points.pop(_LEFT, 0)
    return min(max(sum(points.values()), left), LARGEST_QUEUE)
