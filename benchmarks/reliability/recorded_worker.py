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
from gsa_client.results import Simulator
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
        record("computed", id=run.id, y=y)
        return y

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
                record("acknowledged", id=item["id"], y=item["outputs"]["y"], outcome=receipt["outcome"])

    client = Client(url)
    client._transport.http.event_hooks["response"].append(overhear)
    worker = Worker(client.study(name), Simulator(simulate, ("y",)), Slots(), Outbox(Path(folder)), lease=float(lease))
    return worker.run() != "finished"


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
