"""A real Chromium, whose pages may log no error and may call no other server."""

import shutil
from urllib.parse import urlsplit

import numpy as np
import pytest

from tests.conftest import PATIENCE

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


# For each module, since Playwright holds the thread's event loop, which other tests need.
@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("no chromium on the PATH")
    sync_api.expect.set_options(timeout=PATIENCE * 1000)
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens an address. `refusals` are the HTTP statuses that the test provokes, which Chromium logs as errors."""
    contexts, faults = [], []

    def visit(address, refusals=(), **options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE * 1000)

        def logged(message):
            if message.type == "error" and not any(f"status of {status}" in message.text for status in refusals):
                faults.append(message.text)

        def requested(request):
            if not request.url.startswith(("data:", "blob:")) and urlsplit(request.url)[:2] != urlsplit(address)[:2]:
                faults.append(f"a request to {request.url}")

        page.on("console", logged)
        page.on("request", requested)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
        page.goto(address)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []


class Study:
    """A study of y = x1 + 2 x2 + x1 x2, whose other inputs are idle. A second output is constant."""

    def __init__(self, http, name, inputs=("x1", "x2", "x3"), outputs=("y", "flat"), unit=None, **fields):
        self.http, self.name, self.inputs, self.outputs = http, name, inputs, outputs
        self.api, self.page = f"/v1/studies/{name}", f"{http.base_url}/studies/{name}"
        self.random = np.random.default_rng(0)
        body = {
            "name": name,
            "inputs": [{"name": each, "lower": 0, "upper": 1, "unit": unit} for each in inputs],
            "outputs": [{"name": each, "unit": unit} for each in outputs],
        }
        self.call("POST", "/v1/studies", body | {"method": "sparse_pce", "criterion": "space_filling"} | fields)

    def call(self, method, path, body=None):
        reply = self.http.request(method, path, json=body)
        assert reply.is_success, reply.text
        return reply.json()

    def get(self, path=""):
        return self.call("GET", self.api + path)

    def tell(self, count, failure=None):
        results = []
        for x in self.random.uniform(size=(count, len(self.inputs))).tolist():
            outputs = dict(zip(self.outputs, (x[0] + 2 * x[1] + x[0] * x[1], 3), strict=False))
            outcome = {"failure": failure} if failure else {"outputs": outputs}
            results.append({"inputs": dict(zip(self.inputs, x, strict=True)), **outcome})
        self.call("POST", f"{self.api}/results", {"results": results})
        return self.get(f"/indices?wait={PATIENCE}")["outputs"][self.outputs[0]]


@pytest.fixture
def make_study(server, study_name):
    yield lambda **fields: Study(server.http, study_name, **fields)
    server.http.delete(f"/v1/studies/{study_name}")
