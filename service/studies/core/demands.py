"""How many points the waiting asks want. Each entry ends by itself, so a dead server leaves nothing behind."""

from service.studies.core.rows import StudyRow

LARGEST_QUEUE = 1000  # the most points that the criterion chooses at once
_LEFT = "left"  # stands for the asks that could not wait: they will be back
_SETTLED = "settled"  # stands, with no points, for those of them that took other points instead
_LEFT_FOR = 600  # seconds


def enter(row: StudyRow, ask: str, points: int, until: float) -> None:
    """Record that the ask with the id `ask` waits for `points` points, up to the time `until`."""
    row.demands = {**(row.demands or {}), ask: [points, until]}


def leave_behind(row: StudyRow, points: int, now: float, *, settled: bool) -> None:
    """Record the demand of an ask that stopped waiting, so that points are ready when it comes back."""
    enter(row, _LEFT, points, now + _LEFT_FOR)
    if settled:
        enter(row, _SETTLED, 0, now + _LEFT_FOR)


def are_hurried(row: StudyRow) -> bool:
    """Whether several asks wait at once, or one has settled for points from no fit or an old one."""
    keys = (row.demands or {}).keys()
    return _SETTLED in keys or len(keys - {_LEFT}) > 1


def withdraw(row: StudyRow, ask: str = _LEFT) -> None:
    """Remove an ask's demand; by default that of the asks that stopped waiting."""
    gone = (_LEFT, _SETTLED) if ask == _LEFT else (ask,)
    row.demands = {key: demand for key, demand in (row.demands or {}).items() if key not in gone} or None


def drop_expired(row: StudyRow, now: float) -> None:
    """Remove the demands whose time has passed."""
    row.demands = {key: demand for key, demand in (row.demands or {}).items() if demand[1] > now} or None


def wanted(row: StudyRow) -> int:
    """How many points the criterion should choose for the recorded demands."""
    points = {key: int(demand[0]) for key, demand in (row.demands or {}).items()}
    left = points.pop(_LEFT, 0)
    return min(max(sum(points.values()), left), LARGEST_QUEUE)
