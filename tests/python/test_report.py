"""The report in headless Chromium, offline. Set SCREENSHOTS to a folder to keep a picture of each view."""

import os
import shutil

import pytest
from conftest import EXAMPLES, ROOT, pollsweep
from playwright.sync_api import sync_playwright

STARTER = (ROOT / "sweeps/starter.toml").read_text()


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert program, "put chromium on PATH, or set CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def open_report(browser, run, tmp_path):
    page = browser.new_page(viewport={"width": 1200, "height": 800}, offline=True)
    problems = []
    page.on("pageerror", lambda error: problems.append(error.stack))
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.url.startswith("http") and problems.append(request.url))

    def load(spec, codes=(0,), name="study"):
        folder = run(spec, codes).rename(tmp_path / name)
        pollsweep("report", folder, cwd=tmp_path)
        page.goto((folder / "report.html").rename(tmp_path / "copied.html").as_uri())
        assert problems == []
        page.wait_for_selector("body[data-view]")
        return page

    yield load
    page.close()
    assert problems == []


def each_view(page):
    for view in page.evaluate("views.map(view => view.id)"):
        page.evaluate("id => location.hash = id", view)
        page.wait_for_selector(f"body[data-view='{view}']")
        yield view


def traces(page):
    return page.evaluate("document.getElementById('plot').data")


def try_each_menu(page):
    for name in page.locator("select").evaluate_all("menus => menus.map(menu => menu.name)"):
        for menu in page.locator("select").all():
            if menu.get_attribute("name") == name:
                menu.select_option(index=menu.locator("option").count() - 1)
                break
    page.get_by_label("log scale").click()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_view_of_every_example_draws(open_report, example):
    page = open_report(example.read_text(), name=example.stem)
    assert page.locator("#spec").text_content() == example.read_text()
    assert "worst error estimate" in page.locator("#summary").inner_text()
    for view in each_view(page):
        assert page.locator("#plot .point, #plot .js-line, #plot .hm image").count() > 0, view
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{example.stem}-{view}.png")
    for _ in each_view(page):
        try_each_menu(page)


def test_the_plots_show_the_tables_figures(open_report, tmp_path):
    page = open_report(STARTER)
    condition = "queue == 'voice' and k == 1 and status == 'ok'"
    shown = pollsweep("show", "study", "--where", condition, "--columns", "mean_wait", "--format", "csv", cwd=tmp_path)
    waits = [float(wait) for wait in shown.split()[1:]]
    *stable, unstable = traces(page)[0]["y"]
    assert stable == pytest.approx(waits, rel=1e-4) and unstable is None
    scale = page.evaluate("document.getElementById('plot').layout.yaxis.type")
    page.get_by_label("log scale").click()
    assert {scale, page.evaluate("document.getElementById('plot').layout.yaxis.type")} == {"log", "linear"}
    page.get_by_role("button", name="Heat map").click()
    page.wait_for_selector("body[data-view='heat-map']")
    assert traces(page)[2]["name"] == "unstable"
    assert traces(page)[1]["z"][0] == [None] * 16 + [1]


def test_the_tail_of_the_delays_is_on_a_log_scale(open_report):
    page = open_report(STARTER)
    page.get_by_role("button", name="Delays").click()
    page.wait_for_selector("body[data-view='delays']")
    assert page.evaluate("document.getElementById('plot').layout.yaxis.type") == "log"
    assert [trace["name"] for trace in traces(page)] == ["voice", "data"]
    assert all(trace["y"][0] > 0.9 and trace["y"][-1] < 1e-5 for trace in traces(page))


def test_names_stay_text(open_report):
    name = "</script><img src=x onerror=alert(1)><b>$x$ &lt;"
    spec = STARTER.replace('"voice"', f'"{name}"').replace("[derived]", "'<i>p' = ['<a href=x>a</a>', 'b']\n[derived]")
    page = open_report(spec)
    assert page.locator("#plot .annotation-text").first.text_content() == name
    assert page.locator("#plot .legendtext").first.text_content() == "<a href=x>a</a>"
    for _ in each_view(page):
        assert page.locator("img, b, i, #plot text a").count() == 0


@pytest.mark.parametrize(
    ("spec", "codes"),
    [
        ((ROOT / "tests/reference/cases/gated.toml").read_text(), (0,)),
        (STARTER.replace('"voice_share * load"', "5"), (0,)),
        (STARTER.replace("[1, 2, 4, 8, 16]", "[0, 1]"), (3,)),
        (STARTER.replace("step = 0.05", "step = 0.0001") + "[select]\nsample = 500", (0, 3)),
    ],
    ids=["one point", "all unstable", "some invalid", "a sample"],
)
def test_odd_sweeps_draw_too(open_report, spec, codes):
    page = open_report(spec, codes)
    for _ in each_view(page):
        assert traces(page)
        try_each_menu(page)
