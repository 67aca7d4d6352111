"""A feature's cost through each interface. A service's is that of all its processes, without its client."""

import json
import resource
import shlex
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterator
from contextlib import ExitStack, chdir, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import service
from benchmarks.speed.cases import Case
from benchmarks.speed.features import ASSUMED, Feature, points
from benchmarks.speed.meter import Cost, apart, cost, seconds, spent_by
from gsa_client import Client
from testbed import saving
from testbed.servers import Server
from testbed.shown_studies import QUIET

INTERFACES = ("python", "command", "http", "page")
GSA = Path(sys.executable).with_name("gsa")


@contextmanager
def served():
    """A server on a scratch database, and a client. Its fitter has started too."""
    with (
        TemporaryDirectory(prefix="gsa-") as folder,
        closing(Server(f"sqlite:///{folder}/gsa.db", Path(folder))) as server,
        Client(server.url) as client,
    ):
        first = client.create_study({"name": "first", "inputs": [{"name": "x", "lower": 0, "upper": 1}]})
        first.tell_many({"inputs": {"x": x / 9}, "outputs": {"y": x**2}} for x in range(10))
        first.indices()
        first.delete()
        yield server, client


@contextmanager
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page()
        page.set_default_timeout(600_000)
        yield page


def serving_cost(server: Server, work, *arguments) -> Cost:
    before = spent_by(server.process.pid)
    work(*arguments)
    after = spent_by(server.process.pid)
    return Cost(after.seconds - before.seconds, after.gigabytes)


def page_cost(page, server: Server, address: str, upload: str | None = None) -> Cost:
    """Until every figure is drawn, or a table's preview. The page's own thread counts beside the service."""

    def draw() -> None:
        page.goto(address)
        if upload:
            page.set_input_files("[name=table]", upload)
            page.wait_for_selector("#preview tbody th", state="attached")
        page.wait_for_selector("figure:not([data-state])", state="detached")

    page.goto("about:blank")
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})
    spent = serving_cost(server, draw)
    metrics = {one["name"]: one["value"] for one in tools.send("Performance.getMetrics")["metrics"]}
    tools.detach()
    return Cost(spent.seconds + metrics["TaskDuration"], spent.gigabytes)


def _command_cost(command: str, case: Case, size: int) -> Cost:
    def measured() -> Cost:
        words = [GSA, *shlex.split(command.format(size=size))]
        time = seconds(subprocess.run, words, check=True, capture_output=True)
        return Cost(time, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6)

    Path("study.json").write_text(json.dumps(case.spec))
    Path("assumed.json").write_text(json.dumps({"inputs": ASSUMED}))
    Path("points.csv").write_bytes(saving.text(points(size), [one["name"] for one in ASSUMED]))
    return apart(measured)


def costs(feature: Feature, interfaces: Collection[str]) -> Iterator[tuple[str, Cost]]:
    """Each interface's, at the small size and then at the large one.

    A command starts its own service, on a copy of the database. The page is opened once HTTP has had its answer.
    """
    with ExitStack() as stack:
        server, client = stack.enter_context(served()) if set(interfaces) != {"python"} else (None, None)
        page = stack.enter_context(browser()) if "page" in interfaces else None
        for size in feature.sizes:
            with TemporaryDirectory(prefix="gsa-") as folder, chdir(folder):
                case = feature.case(size)
                if "python" in interfaces:
                    _ = feature.fitted and case.result
                    yield "python", cost(feature.python, case, size)
                if server is None:
                    continue
                Path("runs.csv").write_bytes(case.table)
                study = client.create_study(case.spec)
                if feature.fitted:
                    study.import_table(case.table)
                    study.indices()
                if "command" in interfaces:
                    service.backup_database(Path("gsa.db"), server.database)
                    yield "command", _command_cost(feature.command, case, size)
                if "http" in interfaces or page:
                    yield "http", serving_cost(server, feature.http, study, case, size)
                if page and feature.page == "upload":
                    yield "page", page_cost(page, server, server.url, "runs.csv")
                elif page:
                    yield "page", page_cost(page, server, f"{server.url}/studies/timed?{feature.page}")
                study.delete()
