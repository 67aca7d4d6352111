"""Every speed goal, each as a ratio of two things measured side by side. Name some parts to run only those."""

import importlib
import sys

PARTS = ("auto", "methods", "tables", "service")


def main() -> None:
    print("| Work | Beside | Ratio | Goal |\n|---|---|--:|--:|")
    for part in sys.argv[1:] or PARTS:
        if part not in PARTS:
            raise SystemExit(f'There is no part "{part}"; choose among {", ".join(PARTS)}.')
        for work, beside, ratio, goal in importlib.import_module(f"benchmarks.speed_{part}").rows():
            verdict = "" if goal is None else f"≤ {goal:.3g}" + (", missed" if ratio > goal else "")
            print(f"| {work} | {beside} | {ratio:.3g} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
