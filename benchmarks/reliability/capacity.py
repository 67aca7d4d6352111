"""What each step costs a server, PostgreSQL and a fitter, with 8 inputs.

`python -m benchmarks.reliability.capacity`
"""

import time
from contextlib import closing, suppress

import psutil
import psycopg

from benchmarks.rig import Line, fill, model, scratch_store, serving, spec

_TABLES = "SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE relname LIKE 'gsa%' AND relkind = 'r'"


def processor_seconds(processes):
    seconds = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            seconds += sum(process.cpu_times()[:4])  # its own, and its ended children's
    return seconds


def cost(step, meters, call, items, each=1):
    """Prints the milliseconds of wall and of each meter for one `call`, or for one of the `each` runs in it."""
    meters = {"wall": time.perf_counter, **meters}
    before = {name: read() for name, read in meters.items()}
    outcomes = [call(item) for item in items]
    spent = {name: 1000 * (read() - before[name]) / len(items) / each for name, read in meters.items()}
    print(f"{step}: " + ", ".join(f"{name} {ms:.2f} ms" for name, ms in spent.items()), flush=True)
    return outcomes


def requests(store):
    with serving(store, fitters=0) as (server, client), closing(Line(server)) as line:
        postmaster = psutil.Process(int((store.postgres.folder / "data" / "postmaster.pid").read_text().split()[0]))
        meters = {
            "server": lambda: processor_seconds([psutil.Process(server.process.pid)]),
            "PostgreSQL": lambda: processor_seconds([postmaster, *postmaster.children()]),
        }

        def ask(count):
            return line.call("POST", "s/suggestions", {"count": count, "worker": "w"})["runs"]

        def renew(runs):
            line.call("POST", "s/leases", {"ids": [run["id"] for run in runs], "worker": "w"})

        def tell(runs):
            items = [{"id": run["id"], "inputs": run["inputs"], "outputs": {"y": model(run["inputs"])}} for run in runs]
            line.call("POST", "s/results", {"results": items})

        client.create_study(spec("s", criterion="space_filling"))
        tell(ask(1))
        asked = cost("Ask for one run", meters, ask, [1] * 1000)
        cost("Renew one lease", meters, renew, asked)
        cost("Tell one result", meters, tell, asked)
        with psycopg.connect(store.url) as connection:
            print(f"Disk for a run and its three replies: {connection.execute(_TABLES).fetchone()[0] / 1000:.0f} bytes")
        cost("Ask and tell in batches of 100, for each run", meters, lambda count: tell(ask(count)), [100] * 30, 100)
        client.study("s").delete()


def fits(store):
    with serving(store) as (server, client):
        [fitter] = psutil.Process(server.process.pid).children()
        for runs in (100, 400):
            study = client.create_study(spec(f"s{runs}", initial_design={"size": runs}))
            fill(study, runs)
            study.indices()

            def one_round(_, study=study):
                [run] = study.ask(wait=600)
                study.tell(run, {"y": model(run.inputs)})

            step = f"A result in and the next point out by `auto` at {runs} runs, with its share of a new learning"
            cost(step, {"fitter": lambda: processor_seconds([fitter])}, one_round, range(runs // 10 + 2))
            study.indices()
        meters = {"server": lambda: processor_seconds([fitter.parent()])}
        cost("Read the indices", meters, lambda _: study.indices(wait=0), range(300))
        for name, process in (("server", fitter.parent()), ("fitter", fitter)):
            print(f"Memory of a {name}: {process.memory_info().rss / 2**20:.0f} MB")


if __name__ == "__main__":
    with scratch_store("PostgreSQL") as scratch:
        requests(scratch)
        fits(scratch)
