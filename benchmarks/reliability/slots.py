"""How busy a worker keeps eight slots, with runs of 1 to 3 s, while the default method refits and chooses.

The simulator keeps its own record of when it ran. The span is from the first run's start to the last one's end.
"""

import argparse
import csv
import io
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.goals import Figure, Goal, report

MODEL = """
import math, os, random, time

def simulate(x):
    started = time.time()
    time.sleep(random.Random(os.environ["GSA_RUN_ID"]).uniform(1, 3))
    y = math.sin(6 * x["x0"]) + 4 * x["x1"] ** 2 * x["x2"] + abs(x["x3"] - 0.4) + 0.3 * x["x4"]
    with open(os.path.join(os.environ["GSA_STUDY_DIR"], "times"), "a") as times:
        print(started, time.time(), file=times)
    return y
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=240)
    parser.add_argument("--slots", type=int, default=8)
    options = parser.parse_args()
    inputs = ", ".join(f'{{ name = "x{i}", lower = 0, upper = 1 }}' for i in range(8))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.py").write_text(MODEL)
        (folder / "study.toml").write_text(
            f'name = "slots"\nbudget = {options.runs}\ninputs = [{inputs}]\nsimulator.function = "model.py:simulate"'
        )

        def gsa(*arguments):
            command = [Path(sys.executable).with_name("gsa"), *arguments, "--database", "sqlite:///gsa.db"]
            return subprocess.check_output(command, cwd=folder, text=True)

        gsa("run", "study.toml", "--workers", str(options.slots))
        chosen = Counter(run["chosen_by"] for run in csv.DictReader(io.StringIO(gsa("export", "slots"))))
        times = [tuple(map(float, line.split())) for line in (folder / "times").read_text().splitlines()]
    span = max(end for _, end in times) - min(start for start, _ in times)
    busy = sum(end - start for start, end in times) / (options.slots * span)
    print(f"{len(times)} runs in {span:.1f} s, chosen by: {dict(chosen)}")
    sys.exit(report([Figure("Share of the time that the slots were busy", busy, Goal(at_least=0.9))]))


if __name__ == "__main__":
    main()
