"""The worker of `gsa work`, with a journal of what it was handed, what it computed and what was acknowledged.

Arguments: the server's URL, the study, a folder, the lease and the longest run in seconds. The token is GSA_TOKEN.
"""

import json
import math
import os
import random
import sys
import time
from pathlib import Path

from gsa_client import Client
from gsa_client.curves import axes_of
from gsa_client.results import Simulator
from gsa_client.routes import Routes
from gsa_client.worker.delivery import Outbox
from gsa_client.worker.loop import Worker
from gsa_client.worker.slots import Slots


def main(url, name, folder, lease, longest):
    journal = os.open(Path(folder) / "journal", os.O_WRONLY | os.O_APPEND | os.O_CREAT)

    def record(kind, **fields):
        os.write(journal, json.dumps({"kind": kind, **fields}).encode() + b"\n")

    def simulate(run):
        time.sleep(random.uniform(0, float(longest)))
        x1, x2, x3 = run.inputs.values()
        # The last digits differ each time, so that a second result of one run cannot pass for the first.
        y = math.sin(x1) * (1 + 0.1 * x3**4) + 7 * math.sin(x2) ** 2 + 1e-7 * random.random()
        outputs = {"y": y, "trace": [y * math.exp(-step / 8) for step in range(len(axes["trace"]))]}
        record("computed", id=run.id, outputs=outputs)
        return outputs

    def overhear(reply):
        route = reply.request.url.path.rpartition("/")[2]
        if not reply.is_success:
            record("refused", status=reply.status_code, route=route)
        elif route == "suggestions":
            for run in json.loads(reply.read())["runs"]:
                record("handed", id=run["id"], inputs=run["inputs"])
        elif route == "results":
            told = json.loads(reply.request.content)["results"]
            for item, receipt in zip(told, json.loads(reply.read())["results"], strict=True):
                record("acknowledged", id=item["id"], outputs=item["outputs"], outcome=receipt["outcome"])

    client = Client(url)
    client._transport.http.event_hooks["response"].append(overhear)
    study = Routes(client._transport.patient(math.inf, lambda _: None), name)  # a server may be down at the start
    axes = axes_of(study.describe()["outputs"])
    simulator = Simulator(simulate, ("y", "trace"), axes=axes)
    worker = Worker(study, simulator, Slots(), Outbox(Path(folder)), lease=float(lease))
    return worker.run() != "finished"


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
