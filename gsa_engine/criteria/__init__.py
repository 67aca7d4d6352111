"""The criteria that choose the next run, by the name that a study gives."""

from gsa_engine.core.tables import implementations
from gsa_engine.criteria.protocol import Criterion

__all__ = ["CRITERIA", "Criterion"]

CRITERIA: dict[str, Criterion] = {
    criterion.name: criterion()
    for criterion in implementations(
        __name__,
        "auto:Auto",
        "d_optimal:DOptimal",
        "a_optimal:AOptimal",
        "mv_optimal:MvOptimal",
    )
}
