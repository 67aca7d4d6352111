"""What the service holds after a fault run, held against the workers' own journals."""

import json
from collections import defaultdict


def _told(record):
    """Every digit of every output, the points of a curve included."""
    return json.dumps(record["outputs"], sort_keys=True)


def audit(journal, runs, conflicts, budget):
    """A sentence for each broken promise. `conflicts` are the details of the study's events of that kind."""
    stored = {run["id"]: run for run in runs}
    values = {run["id"]: _told(run) for run in runs if run["outputs"]}
    kept_aside = {(conflict["id"], _told(conflict)) for conflict in conflicts}
    computed = {(entry["id"], _told(entry)) for entry in journal if entry["kind"] == "computed"}
    ids_at, broken = defaultdict(set), []

    for entry in journal:
        if entry["kind"] == "handed":
            ids_at[json.dumps(entry["inputs"])].add(entry["id"])
            if stored.get(entry["id"], {}).get("inputs") != entry["inputs"]:
                broken.append(f"Run {entry['id']} was handed out with other inputs than it is stored with.")
        elif entry["kind"] == "acknowledged":
            if entry["outcome"] == "conflict":
                if (entry["id"], _told(entry)) not in kept_aside:
                    broken.append(f"The second result of run {entry['id']} is not in the events.")
            elif values.get(entry["id"]) != _told(entry):
                broken.append(
                    f"Run {entry['id']} was acknowledged as {_told(entry)}, and holds {values.get(entry['id'])}."
                )
        elif entry["kind"] == "refused" and entry["status"] != 503:
            broken.append(f"A request to {entry['route']} was answered {entry['status']}.")

    for run in runs:
        ids_at[json.dumps(run["inputs"])].add(run["id"])
        if run["id"] in values:
            if (run["id"], values[run["id"]]) not in computed:
                broken.append(f"Run {run['id']} holds a value that no worker computed for it.")
        elif (run["state"], run["tries"]) != ("failed", 3):  # a run whose worker was lost three times is given up
            broken.append(f"Run {run['id']} was left {run['state']}.")
    broken += [f"One point was handed out as runs {sorted(ids)}." for ids in ids_at.values() if len(ids) > 1]
    if len(runs) != budget:
        broken.append(f"The study has {len(runs)} runs, and its budget is {budget}.")
    return broken
