"""The dashboard and the report in Chromium."""

import http.server
import json
import threading

import httpx
import pytest

import service
from gsa_cli.app import run_app
from tests.web.conftest import Study

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect

MARKUP = "<b>a</b>&lt;<img src=x onerror=alert(1)></script>"
PHONE = {"viewport": {"width": 360, "height": 740}, "color_scheme": "dark"}


def drawn(page):
    """Waits for every figure, and gives the state of each."""
    expect(page.locator("figure:not([data-state])")).to_have_count(0)
    return page.evaluate(
        "Object.fromEntries([...document.querySelectorAll('figure')].map(it => [it.dataset.figure, it.dataset.state]))"
    )


def traces(page, figure):
    return page.locator(f"[data-figure={figure}] .plot").first.evaluate("plot => plot.data")


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def check_numbers(page, result):
    names = sorted(result["total"], key=lambda name: -result["total"][name]["estimate"])
    shown = "{estimate:.3f} {lower:.3f}–{upper:.3f}"
    cells = [shown.format(**result[kind][name]) for name in names for kind in ("first", "total")]
    expect(page.locator(".indices tbody th")).to_have_text(names)
    expect(page.locator(".indices tbody td")).to_have_text(cells)
    totals = [result["total"][name]["estimate"] for name in names]
    page.wait_for_function(
        "totals => String(document.querySelector('[data-figure=indices] .plot').data?.[0].x) === String(totals)",
        arg=totals,
    )
    first = traces(page, "indices")[1]
    for at, name in enumerate(names):
        reach = first["x"][at] - first["error_x"]["arrayminus"][at], first["x"][at] + first["error_x"]["array"][at]
        assert reach == pytest.approx((result["first"][name]["lower"], result["first"][name]["upper"]))


def test_a_page_follows_a_study_from_no_runs_and_keeps_the_readers_place(make_study, visit):
    study = make_study(groups={"both": ["x1", "x2"]}, budget=100)
    page = visit(study.page)
    assert set(drawn(page).values()) == {"absent"}
    expect(page.locator(".lead")).to_contain_text("too few runs")
    page.evaluate("window.sameDocument = true")

    study.tell(1, failure="solver diverged")
    study.call("POST", f"{study.api}/suggestions", {"worker": "node-7"})
    study.tell(20)
    check_numbers(page, study.tell(10))
    expect(page.locator(".finding")).to_contain_text("x3 can be fixed")
    expect(page.locator("#workers")).to_contain_text("node-7")
    expect(page.locator("[data-state=drawn]")).to_have_count(9)
    expect(page.locator("[data-figure=design] .legendtext")).to_have_text(["Your own", "Pending", "Failed"])
    curve = next(trace for trace in traces(page, "effects") if trace["mode"] == "lines")
    assert curve["y"] == pytest.approx(study.get("/effects?input=x2")["effects"][0]["mean"])

    page.locator("#older-runs").press("Enter")
    expect(page.locator("#run-rows tbody th").first).to_have_text("17")
    top = page.locator("#run-table").bounding_box()["y"]
    check_numbers(page, study.tell(5))
    expect(page.locator(".run-count")).to_have_text("36")
    expect(page.locator("#run-rows tbody th").first).to_have_text("17")
    expect(page.locator("#older-runs")).to_be_focused()
    assert page.locator("#run-table").bounding_box()["y"] == pytest.approx(top, abs=2)
    page.click("#newer-runs")
    expect(page.locator("#run-rows tbody th").first).to_have_text("32")
    page.click("#only-Failed")
    expect(page.locator(".message")).to_have_text("solver diverged")
    assert page.evaluate("window.sameDocument")

    for control, start in (("[data-save=svg]", b"<svg"), ("[data-save=png]", b"\x89PNG"), ("#download-runs", b"id,")):
        with page.expect_download() as download:
            page.locator(control).first.click()
        assert download.value.path().read_bytes().startswith(start)
    with page.expect_download() as download:
        page.click("#download-indices")
    assert json.loads(download.value.path().read_text())["runs"] == 35

    page.select_option("#output", "flat")
    expect(page.locator(".lead")).to_have_text("flat does not vary.")
    assert page.url.endswith("?output=flat")
    assert drawn(page)["indices"] == "absent"


def test_an_editor_starts_a_study_from_a_table_and_steers_it(server, study_name, visit):
    rows = "".join(f"r{at},{at * 0.37 % 1:.3f},{at * 0.59 % 1:.3f},{at * 0.37 % 1 * 4:.3f}\n" for at in range(1, 25))
    page = visit(server.url, refusals=[422])
    page.click("text=New study from a table")
    table = {"name": f"{study_name}.csv", "mimeType": "text/csv", "buffer": f"job,a,b,y\n{rows}".encode()}
    page.set_input_files("[name=table]", table | {"buffer": table["buffer"] + b"r0,,1,2\n"})
    expect(page.locator("#upload [role=alert]")).to_contain_text('line 26, column "a"')
    page.set_input_files("[name=table]", table)
    expect(page.locator("#upload dl")).to_contain_text("a (uniform), b (uniform)")
    page.click("text=Create the study")
    expect(page.locator(".run-count")).to_have_text("24")
    drawn(page)

    def stored(path=""):
        return server.http.get(f"/v1/studies/{study_name}{path}").json()

    for label, paused in (("Resume", True), ("Pause", False)):
        page.locator("#pause").press("Enter")
        expect(page.locator("#pause")).to_have_text(label)
        assert stored()["paused"] is paused

    page.click("#open-aims")
    page.fill("[name=budget]", "40")
    page.fill("[name=precision]", "7")
    page.keyboard.press("Enter")
    expect(page.locator("#aims [role=alert]")).to_contain_text("precision")
    page.fill("[name=precision]", "0.001")
    page.keyboard.press("Enter")
    expect(page.locator("#aims")).to_be_hidden()
    assert (stored()["budget"], stored()["precision"]) == (40, 0.001)

    page.get_by_label("Exclude run 24").click()
    page.keyboard.type("bad build\n")
    expect(page.locator("#events")).to_contain_text("Excluded run 24: bad build")
    assert stored()["counts"]["excluded"] == 1
    page.get_by_label("Take back run 24").click()
    expect(page.locator("#events")).to_contain_text("Took back run 24")

    page.click("#open-opinion")
    page.select_option("[name=method]", "sparse_pce")
    page.click("#opinion .primary")
    expect(page.locator("#opinions")).to_contain_text("sparse_pce, 24 runs")
    total = stored("/analyses/1")["outputs"]["y"]["total"]["a"]
    expect(page.locator("#opinions tbody td").nth(1)).to_contain_text(f"{total['estimate']:.3f}")


def test_markup_and_long_names_stay_text_on_a_phone_and_in_the_report(server, make_study, visit, tmp_path):
    names = ("<b>x</b>", MARKUP * 3)
    study = make_study(inputs=names, outputs=[f"y{MARKUP}"], unit="<i>m</i>", groups={"<b>g</b>": list(names)})
    study.tell(1, failure=MARKUP)
    study.tell(8)
    result = study.tell(4)
    report = tmp_path / "report.html"
    assert run_app(["report", study.name, "--url", server.url, "--out", str(report)]) == 0

    for page in (visit(study.page, **PHONE), visit(report.as_uri(), offline=True)):
        assert set(drawn(page).values()) == {"drawn"}
        check_numbers(page, result)
        assert page.get_by_text(MARKUP, exact=True).count() == 1
        assert "<b>x</b>" in page.locator("[data-figure=indices] .ytick").all_text_contents()
        assert page.locator("[data-figure=groups] .ytick").all_text_contents() == ["<b>g</b>"]
        assert "(<i>m</i>)" in page.locator("[data-figure=design]").text_content()
        assert page.locator("img, i, b b, .plot a, .plot tspan[style*=bold], .plot tspan[style*=italic]").count() == 0
        assert fits_the_screen(page)
    expect(page.locator(".terms")).to_contain_text(["Methodsparse_pce"])
    expect(page.locator("main")).to_contain_text("Bayesian sparse polynomial chaos")
    assert page.pdf().startswith(b"%PDF")


def test_a_study_of_a_thousand_inputs_shows_the_leading_ones(make_study, visit):
    study = make_study(inputs=[f"x{at}" for at in range(1000)], outputs=["y"])
    assert study.tell(60)["status"] == "ok"
    page = visit(study.page)
    drawn(page)
    assert page.locator("[data-figure=indices] .ytick").count() == 12
    assert page.locator(".indices tbody tr").count() == 1000
    assert len(page.locator(".finding p").nth(1).text_content()) < 400
    assert fits_the_screen(page)


@pytest.fixture
def behind_proxy(start_server):
    """A server of its own, and its address behind a proxy that serves it under /lab/gsa/ and nothing else."""
    server = start_server(fitters=0)

    class Proxy(http.server.BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            path = self.path.removeprefix("/lab/gsa") if self.path.startswith("/lab/gsa/") else "/outside"
            request = httpx.Request(self.command, server.url + path, headers=self.headers.items(), content=body)
            reply = server.http.send(request)
            self.send_response(reply.status_code)
            for header, value in reply.headers.multi_items():
                if header not in ("content-encoding", "content-length", "transfer-encoding"):
                    self.send_header(header, value)
            self.end_headers()
            self.wfile.write(reply.content)

        do_GET = do_POST = do_PATCH = relay

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever).start()
        yield server, f"http://127.0.0.1:{proxy.server_port}/lab/gsa/"
        proxy.shutdown()


def test_signing_in_under_a_prefix_and_what_a_viewer_may_do(behind_proxy, visit):
    server, root = behind_proxy
    page = visit(root, refusals=[401, 403])
    expect(page.locator("#studies")).to_contain_text(f"gsa work study.toml --url {root[:-1]}")
    Study(server.http, "dyke")
    page.click("text=dyke")
    page.wait_for_url("**/dyke")
    page.select_option("#output", "flat")
    expect(page.locator(".lead")).to_contain_text("flat")
    drawn(page)

    viewer, editor = (service.create_token(role, role, database=server.database) for role in ("viewer", "editor"))
    page.fill("[name=token]", "gsa_wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_text("That token is unknown or revoked.")
    page.fill("[name=token]", viewer)
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("dyke")
    assert page.url == f"{root}studies/dyke?output=flat"
    drawn(page)
    [cookie] = page.context.cookies()
    assert (cookie["httpOnly"], cookie["sameSite"], cookie["path"]) == (True, "Lax", "/lab/gsa")

    assert page.locator("[data-open], [data-patch], dialog").count() == 0
    actions = [
        ("PATCH", "studies/dyke", {"paused": True}),
        ("PATCH", "studies/dyke", {"budget": 5}),
        ("PATCH", "studies/dyke/runs", {"ids": [1], "excluded": True}),
        ("POST", "studies/dyke/analyses", {"method": "kl_blm"}),
        ("POST", "studies/dyke/imports", {}),
        ("POST", "drafts", {}),
    ]
    send = (
        "([method, path, body]) => fetch(`../v1/${path}`, {method, body: JSON.stringify(body)}).then(it => it.status)"
    )
    assert [page.evaluate(send, action) for action in actions] == [403] * len(actions)

    page.click("text=Sign out")
    page.fill("[name=token]", editor)
    page.keyboard.press("Enter")
    page.click("text=dyke")
    page.wait_for_url("**/dyke")
    page.click("#pause")
    expect(page.locator("#events")).to_contain_text("editorPaused the study")
    page.click("text=API")
    expect(page.locator(".opblock-summary-path").first).to_contain_text("/v1/studies")
