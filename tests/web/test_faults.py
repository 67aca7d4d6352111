"""Ways in which the dashboard could mislead its reader, or spoil a study. Each is tried in Chromium."""

import re
import socket

import httpx
import pytest

from testbed.servers import wait_for
from testbed.shown_studies import LOG, MATERIALS
from tests.web.looking import choose_table, downloaded, drawn, expect, fits_the_screen, plot, table, ticks

OFFLINE = "net::ERR_"


@pytest.fixture
def upload(server, study_name, visit):
    """The dialog, opened. Studies whose names begin with the test's are deleted afterwards."""

    def upload(**options):
        page = visit(server.url, **options)
        page.click("text=New study from a table")
        return page

    yield upload
    visit("about:blank")
    for name in made(server, study_name):
        server.http.delete(f"/v1/studies/{name}")


def made(server, stem):
    """The counts of the studies whose names begin so."""
    return {it["name"]: it["counts"] for it in server.http.get("/v1/studies").json()["studies"] if stem in it["name"]}


def create(page):
    expect(page.locator("#preview[aria-busy=false] .inputs")).to_be_visible()
    page.click("text=Create the study")
    page.wait_for_url("**/studies/*")


def test_a_second_file_of_the_same_name_is_never_merged_into_the_first(server, study_name, upload):
    page = upload()
    choose_table(page, f"{study_name}.csv", table(24))
    create(page)
    expect(page.locator("#heading .badge")).to_have_text("Imported")

    page = upload(errors=[409])
    choose_table(page, f"{study_name}.csv", table(24, lambda a, b: b))
    expect(page.locator("#upload [name=name]")).to_have_value(f"{study_name}-2")
    page.fill("#upload [name=name]", study_name)
    with page.expect_response("**/uploads") as refusal:
        page.click("text=Create the study")
    assert refusal.value.status == 409
    expect(page.locator("#upload [role=alert]")).to_contain_text(f'A study named "{study_name}" exists')
    page.fill("#upload [name=name]", "")
    create(page)
    completed = {name: counts["completed"] for name, counts in made(server, study_name).items()}
    assert completed == {study_name: 24, f"{study_name}-2": 24}


def test_a_failure_value_is_pointed_out_and_its_runs_become_failed(server, study_name, upload):
    crashes = table(40, lambda a, b: -9999 if 0.3 < b < 0.4 else 4 * a + b)
    count = crashes.count("-9999")
    page = upload()
    choose_table(page, f"{study_name}.csv", crashes)
    expect(page.locator("#preview .warning")).to_contain_text(f"y is exactly -9999 in {count} runs")
    page.click("text=Count them as failed")
    expect(page.locator("#preview .warning")).to_have_count(0)
    create(page)

    page = upload()  # and for one who passes over the preview's advice, and follows the study's
    choose_table(page, f"{study_name}.csv", crashes)
    create(page)
    page.click("#declare-failed")
    expect(page.locator(".tiles .failures b")).to_have_text(str(count))
    expect(page.locator("#declare-failed")).to_have_count(0)
    assert [(it["completed"], it["failed"]) for it in made(server, study_name).values()] == [(40 - count, count)] * 2


def test_an_upload_that_is_cancelled_or_cut_off_leaves_no_study(server, study_name, upload):
    page = upload(errors=[OFFLINE])
    choose_table(page, f"{study_name}.csv", table(24))
    expect(page.locator("#preview .inputs")).to_be_visible()
    held = []
    page.route("**/uploads", lambda route: held.append(route))
    with page.expect_request("**/uploads"):
        page.click("text=Create the study")
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/uploads")):
        page.click("#upload [data-close]")

    # The service's side: the connection ends halfway through the file, or while the rows are being stored.
    request = httpx.Request("POST", server.url, files={"table": (f"{study_name}.csv", table(3000))})
    body = request.read()
    head = f"POST /uploads HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(body)}\r\n"
    for sent in (body[: len(body) // 2], body):
        seen = server.log.count("/uploads")
        with socket.create_connection(("127.0.0.1", server.port)) as connection:
            connection.sendall(f"{head}Content-Type: {request.headers['content-type']}\r\n\r\n".encode() + sent)
            server.http.get("/healthz")  # by which the service has begun to read
        wait_for(lambda seen=seen: server.log.count("/uploads") > seen, "the upload's end")
    assert made(server, study_name) == {}


def test_the_preview_shows_every_input_and_names_the_study_after_the_latest_file(upload):
    page = upload()
    choose_table(page, "Wärme Straße.csv", table(12))
    expect(page.locator("#upload [name=name]")).to_have_value("Waerme-Strasse")
    names = [f"p{at}" for at in range(40)]
    rows = [",".join(f"{(row * 7.3 + 1) * (at + 2) ** 0.5 % 1:.4f}" for at in range(41)) for row in range(12)]
    page.fill("#upload [name=input]", "p*")
    choose_table(page, "wide.csv", "\n".join([",".join([*names, "y"]), *rows]))
    expect(page.locator("#upload [name=name]")).to_have_value("wide")
    expect(page.locator("#preview tbody th")).to_have_text(names)


def test_a_file_of_inputs_and_one_of_results_are_joined_in_either_order(server, study_name, upload):
    rows = [line.split(",") for line in table(16).splitlines()]
    texts = {
        "results.csv": "".join(f"{y}\n" for _, _, y in rows).replace("y", '"y, peak"'),
        f"{study_name}.csv": "".join(f"{a},{b}\n" for a, b, _ in rows),
    }
    page = upload()
    files = [{"name": name, "mimeType": "text/csv", "buffer": text.encode()} for name, text in texts.items()]
    page.set_input_files("[name=table]", files)
    expect(page.locator("#preview tbody th")).to_have_text(["y, peak"])
    page.click("text=Change the order")
    expect(page.locator("#preview tbody th")).to_have_text(["a", "b"])
    page.fill("#upload [name=output]", "y, peak")
    page.keyboard.press("Enter")
    create(page)
    first = server.http.get(f"/v1/studies/{study_name}/runs?limit=1").json()["runs"][0]
    assert [*first["inputs"].values(), first["outputs"]["y, peak"]] == [float(cell) for cell in rows[1]]


def test_a_curve_is_uploaded_with_a_row_for_each_point_and_its_crash_is_pointed_out(server, study_name, upload):
    points = [line.split(",")[:2] for line in table(12).splitlines()[1:]]
    rows = [
        f"{run},{time},{a},{b},{-9999 if (run, time) == (3, 2) else float(a) * time + float(b):.4f}"
        for run, (a, b) in enumerate(points)
        for time in range(4)
    ]
    page = upload(errors=[422])
    page.click("text=More options")
    page.fill("[name=long]", "run,time")
    choose_table(page, f"{study_name}.csv", "\n".join(["run,time,a,b,y", *rows]))
    expect(page.locator("#preview .terms")).to_contain_text("y (a curve along time, of 4 points)")
    expect(page.locator("#preview .warning")).to_contain_text("y is exactly -9999 in 1 run")
    page.click("text=Count it as failed")
    expect(page.locator("#preview .warning")).to_have_count(0)
    create(page)
    assert page.locator(".sparkline").count() == 12
    assert server.http.get(f"/v1/studies/{study_name}/runs?id=4").json()["runs"][0]["outputs"]["y"][2] is None


def test_what_is_said_of_one_output_is_not_said_of_another(mixer, visit):
    page = visit(mixer.page)
    finding = page.locator(".finding")
    expect(finding).to_contain_text("power and year can be fixed for stress")
    expect(finding).to_contain_text("But power matters for heat and wear.")
    expect(page.locator(".overview .lead")).to_contain_text("year can be fixed for all outputs but rattle")

    page.select_option("#output", "rattle")
    expect(finding).to_contain_text("rattle is no target")
    expect(finding).not_to_contain_text("you can stop")
    expect(page.locator("[data-figure=pairs]")).to_contain_text("a pair may explain up to 100% of the variance")


def test_a_phone_shows_the_shapley_effects_without_scrolling_sideways(grid, visit):
    page = visit(grid.page, phone=True)
    expect(page.locator(".indices thead th").last).to_have_text("Shapley")
    assert page.locator("#index-rows").evaluate("rows => rows.scrollWidth - rows.clientWidth") == 0


def test_a_good_output_is_not_blamed_for_the_warning_of_another(make_study, visit):
    def model(x):
        return {"good": x["x1"] + x["x2"], "rough": x["x1"] * 7919 % 1}

    study = make_study(outputs=["good", "rough"], model=model, precision=0.05)
    study.work(32)
    page = visit(study.page)
    expect(page.locator(".finding")).to_contain_text("meets the aim of ±0.05. The study is held back by rough.")
    expect(page.locator(".finding")).not_to_contain_text("poor fit")
    expect(page.locator(".overview")).to_contain_text("held back from its aim of ±0.05 by rough (poor fit")


def test_switching_output_keeps_the_place_and_back_brings_the_menu_along(mixer, visit):
    page = visit(mixer.page)
    drawn(page)
    page.click(".sections >> text=Runs")
    top = page.locator("#design").bounding_box()["y"]
    page.locator("#output").focus()
    page.keyboard.press("ArrowDown")
    subjects = page.locator("figure:not([data-figure=precision]) .subject")
    expect(subjects).to_have_text(["heat"] * subjects.count())
    drawn(page)
    expect(page.locator("#output")).to_be_focused()
    assert page.locator("#design").bounding_box()["y"] == pytest.approx(top, abs=2)

    page.go_back()
    expect(subjects).to_have_text(["stress"] * subjects.count())
    expect(page.locator("#output")).to_have_value("stress")
    page.go_forward()
    expect(page.locator("#output")).to_have_value("heat")
    page.click("text=Studies")
    page.wait_for_url(re.compile(r"\d/$"))
    page.go_back()
    expect(page.locator("#output")).to_have_value("heat")
    expect(page.locator(".finding .lead")).to_contain_text("heat depends")


def test_second_opinions_are_all_shown_and_marked_once_out_of_date(server, make_study, visit):
    study = make_study(inputs=["x1", "x2"], outputs=["y"])
    study.tell(14)
    for method in ("kl_blm", "screening", "pick_freeze"):
        study.call("POST", f"{study.api}/analyses", {"method": method})
    page = visit(study.page)
    page.click("#open-opinion")
    page.get_by_label("a sum of curves and surfaces").check()
    page.click("#opinion .primary")
    heads = page.locator("#opinions thead th")
    expect(heads).to_contain_text(["sparse_pce", "kl_blm14 runs", "screening14 runs", "pick_freeze", "cosso14 runs"])
    total = study.get("/analyses/4")["outputs"]["y"]["total"]["x2"]
    expect(page.locator("#opinions tbody td").nth(4)).to_contain_text(f"{total['estimate']:.3f}")

    study.call("PATCH", f"{study.api}/runs", {"ids": [3]})
    expect(page.locator("#opinions .badge")).to_have_text(["out of date"] * 4)
    page.click("#again-2")
    expect(heads.nth(2)).to_have_text("screening13 runs")  # ahead of those that are out of date
    study.call("PATCH", study.api, {"inputs": [{"name": "x2", "distribution": "normal", "mean": 0.5, "std": 0.05}]})
    expect(page.locator("#opinions .badge")).to_have_count(4)
    report = server.http.get(f"{study.api}/report").text
    assert report.count(">out of date<") == 4
    assert "trust neither" not in report + page.content()


def test_saving_a_precision_leaves_a_colleagues_budget(make_study, visit):
    study = make_study(budget=100)
    page = visit(study.page, errors=[422])
    page.click("#open-aims")
    study.call("PATCH", study.api, {"budget": 500})
    page.fill("[name=precision]", "7")
    page.keyboard.press("Enter")
    expect(page.locator("#aims [role=alert]")).to_contain_text("Precision: must be less than 1")
    page.fill("[name=precision]", "0.01")
    page.keyboard.press("Enter")
    expect(page.locator("#aims")).to_be_hidden()
    assert (study.get()["budget"], study.get()["precision"]) == (500, 0.01)


def test_on_a_dark_phone_names_are_whole_and_a_saved_figure_is_light(mixer, visit):
    page = visit(mixer.page, figures=True, phone=True)
    drawn(page)
    assert fits_the_screen(page)
    assert all(
        0 <= box["x"] <= 360 - box["width"] for box in (it.bounding_box() for it in page.locator(".sections a").all())
    )
    assert [name for name in ticks(page, "categories") if name] == MATERIALS
    assert ticks(page, "design") == MATERIALS

    dot = plot(page, "categories").locator(".trace").nth(1).locator(".point").first
    dot.evaluate("dot => dot.scrollIntoView({block: 'center'})")
    dot.hover(force=True)
    effect = mixer.get("/effects?input=material")["effects"][0]
    expect(page.locator(".hovertext")).to_contain_text(f"{effect['x'][0]}mean {effect['mean'][0]:.4g}")

    saved = downloaded(page, "[data-figure=categories] [data-save=svg]").decode()
    assert all(name in saved for name in [*MATERIALS, "Effects of categories: stress"])
    assert re.search(r'<rect x="0" y="0" [^>]*fill: rgb\(255, 255, 255\)', saved)
    assert downloaded(page, "[data-save=png]").startswith(b"\x89PNG")

    page.select_option("#output", "photons")
    legend = page.locator("[data-figure=distribution] .legendtext")
    expect(legend).to_have_text([re.compile(r": 2\.\d{1,6}e19$")] * 3)
    assert re.fullmatch(r"2\.\d{1,6}e19", page.locator("#run-rows tbody b").first.inner_text())
    page.select_option("#output", "ratio")
    expect(legend).to_have_text([re.compile(r": 1\.0000000\d+$")] * 3)
    assert len(set(legend.all_text_contents())) == 3
    assert len(set(page.locator("#run-rows tbody b").all_text_contents())) > 12
    assert "2021" in page.locator("#run-rows").inner_text()
    assert "2,02" not in page.locator("main").inner_text()


def test_the_report_shows_a_calibration_with_its_fit_to_each_observed_output(server, make_study, visit, tmp_path):
    observations = [{"output": "y", "observed": 0.3, "std": 0.02}, {"output": "flat", "observed": 0.8, "std": 0.02}]
    study = make_study(inputs=["x1", "x2"], model=lambda x: {"y": x["x1"], "flat": x["x2"]}, observations=observations)
    assert '"calibration": "' in server.http.get(f"{study.api}/report").text  # why there is none yet
    study.tell(12)
    (report := tmp_path / "report.html").write_bytes(server.http.get(f"{study.api}/report").content)
    page = visit(report.as_uri())
    expect(page.locator("#calibration-numbers tbody tr")).to_have_count(2)
    expect(page.locator("[data-figure=posterior][data-state=drawn]")).to_have_count(1)
    expect(fits := page.locator("[data-figure=observed][data-state=drawn] .plot")).to_have_count(2)
    medians = fits.evaluate_all("all => all.map(it => it.data[0].y[0])")
    assert medians == pytest.approx([0.3, 0.8], abs=0.01)


def test_the_report_prints_whole_at_once_with_a_page_for_each_output(server, make_study, visit, tmp_path):
    inputs = ["x1", {"name": "material", "distribution": "categorical", "values": MATERIALS}]
    study = make_study(inputs=inputs, model=lambda x: {"y": x["x1"] + len(x["material"]), "flat": x["x1"]})
    study.tell(30)
    (report := tmp_path / "report.html").write_bytes(server.http.get(f"{study.api}/report").content)
    page = visit(report.as_uri())
    # In one step, so that nothing can be drawn in between; the figures come one by one when nobody prints.
    waiting, empty = page.evaluate("""() => {
        const count = (selector) => document.querySelectorAll(selector).length;
        dispatchEvent(new Event("beforeprint"));
        return [count("figure:not([data-state])"), count("[data-state=drawn]:not(:has(.trace))")];
    }""")
    assert (waiting, empty) == (0, 0)
    assert [name for name in ticks(page, "categories") if name] == MATERIALS
    page.emulate_media(media="print")
    breaks = page.locator("section:has(.finding)").evaluate_all(
        "all => all.map(it => getComputedStyle(it).breakBefore)"
    )
    page.emulate_media(media="null")
    assert breaks == ["page", "page"]
    assert page.pdf().startswith(b"%PDF")


def test_a_failure_shows_the_end_of_its_log_and_the_design_opens_where_runs_fail(server, fragile, visit):
    page = visit(fragile.page)
    page.click("#see-failed")
    expect(page.locator("#run-rows thead th")).to_contain_text(["gap", "baffles"])
    run = fragile.get("/runs?state=failed&order=desc&limit=1")["runs"][0]
    message = page.locator(".message").first
    shown = message.inner_text()
    assert LOG.splitlines()[-1] in shown
    assert LOG.splitlines()[0] not in shown
    assert f"gap\xa0=\xa0{run['inputs']['gap']:.8g}" in shown
    message.get_by_text("The whole log").click()
    assert LOG in message.inner_text()
    assert server.http.get(f"{fragile.api}/report").text.count(LOG.splitlines()[-1]) == 10

    expect(page.locator(".finding")).to_contain_text("baffles ≥ 6")
    expect(page.locator("[data-figure=effects] figcaption")).to_contain_text("Of the 8 leading inputs.")
    expect(page.locator("[name=across] option")).to_have_count(14)
    assert {page.input_value("[name=across]"), page.input_value("[name=up]")} == {"baffles", "gap"}
    expect(page.locator("[data-figure=pairs]")).not_to_have_attribute("data-state", "drawn")


def test_runs_that_lack_one_output_are_counted_filtered_and_marked(mixer, visit):
    page = visit(f"{mixer.page}?output=wear")
    expect(page.locator(".finding")).to_contain_text("Runs with no value. 21 of 64 runs gave no value for this output")
    expect(page.locator(".finding .action")).to_have_text(["Show the 21 runs with other outputs only"])
    expect(page.locator(".tiles .failures")).to_have_text("Runs with no value 21")
    page.click("#see-missing")
    expect(page.locator("#only-missing")).to_have_attribute("aria-current", "true")
    expect(page.locator("#run-rows .badge")).to_have_text(["no value"] * 15)
    page.click("#next-runs")
    expect(page.locator("#run-rows tbody th")).to_have_text([str(number) for number in range(26, 20, -1)])
    kinds = [run["kind"] for run in mixer.http.get(f"{mixer.page}/figures?output=wear").json()["runs"]]
    assert kinds.count("missing") == 21


def test_runs_can_be_sorted_and_a_warning_leads_to_its_run(make_study, visit):
    told = iter(range(1, 100))
    study = make_study(outputs=["y"], model=lambda x: {"y": 500 if next(told) == 7 else x["x1"]})
    study.tell(30)
    runs = study.get("/runs")["runs"]
    page = visit(study.page)
    numbers = page.locator("#run-rows tbody th")
    page.click("#sort-output")
    expect(numbers).to_have_text([str(it["id"]) for it in sorted(runs, key=lambda it: -it["outputs"]["y"])[:15]])
    page.click("#run-rows thead >> text=x2")
    expect(page.locator("[aria-sort=descending]")).to_have_text("x2")
    page.click("#run-rows thead >> text=x2")
    expect(numbers).to_have_text([str(it["id"]) for it in sorted(runs, key=lambda it: it["inputs"]["x2"])[:15]])

    page.click(".finding >> text=run 7")
    expect(numbers).to_have_text(["7"])
    page.get_by_label("Exclude run 7").click()
    page.keyboard.type("bad build\n")
    expect(page.locator("#events")).to_contain_text("Excluded run 7: bad build")
    page.get_by_label("Take back run 7").click()
    expect(page.locator("#events")).to_contain_text("Took back run 7")


def test_a_double_click_pauses_and_an_error_goes_when_the_service_is_back(make_study, visit):
    study = make_study()
    page = visit(study.page, errors=[OFFLINE])
    page.locator("#pause").hover(position={"x": 20, "y": 10})
    for clicks in (1, 2):  # the second comes after the button has changed
        page.mouse.down(click_count=clicks)
        page.mouse.up(click_count=clicks)
        expect(page.locator("#pause")).to_have_text("Resume")

    page.context.set_offline(True)
    page.click("#pause")
    expect(page.locator("#problem")).to_have_text("The service cannot be reached.")
    page.context.set_offline(False)
    expect(page.locator("#problem")).to_be_hidden()
    assert study.get()["paused"]
    assert [event["kind"] for event in study.get("/events")["events"]] == ["created", "changed"]
