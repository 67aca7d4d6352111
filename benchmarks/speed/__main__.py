"""Every speed goal, each as a ratio of two things measured in one run. Exits with 1 if one is missed.

    python -m benchmarks.speed                    everything
    python -m benchmarks.speed grid               every feature through every interface, at two sizes
    python -m benchmarks.speed curve event http   some of its features, or interfaces, or both
    python -m benchmarks.speed study analyze      some of the comparisons

It needs Linux, `chromium` and PostgreSQL. Time is processor time with one linear-algebra thread, unless a row says so.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Iterator
from itertools import chain

os.environ |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")  # before NumPy loads

from benchmarks.goals import Figure, report
from benchmarks.speed import cases, fits, grid, service, tables
from benchmarks.speed.features import FEATURES
from benchmarks.speed.interfaces import INTERFACES
from benchmarks.speed.meter import apart

COMPARISONS = fits.COMPARISONS | service.COMPARISONS | {"formats": tables.figures}


def compared(names: list[str]) -> Iterator[Figure]:
    for name in names:
        yield from apart(lambda name=name: list(COMPARISONS[name]()))


def main() -> int:
    known = ["grid", *FEATURES, *INTERFACES, "comparisons", *COMPARISONS]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["grid", "comparisons"], metavar="PART", help=", ".join(known))
    parts = parser.parse_args().parts
    if unknown := set(parts) - set(known):
        parser.error(f"there is no part {min(unknown)}; choose among {', '.join(known)}")
    features, interfaces, comparisons = (
        [name for name in names if name in parts] for names in (FEATURES, INTERFACES, COMPARISONS)
    )
    warnings.simplefilter("ignore")  # the peers' length-scales at their bounds
    cases.number(20).fit()  # loads what the first fit would be charged for
    growths = []
    if features or interfaces or "grid" in parts:
        growths = list(grid.figures(features or FEATURES, interfaces or INTERFACES))
    worst = sorted(growths, key=lambda figure: -figure.value)[: max(1, sum(figure.missed for figure in growths))]
    return report(chain(worst, compared(list(COMPARISONS) if "comparisons" in parts else comparisons)))


if __name__ == "__main__":
    sys.exit(main())
