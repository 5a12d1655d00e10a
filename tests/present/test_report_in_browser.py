"""The report in Chromium. These tests are skipped where none is installed."""

import os
import shutil

import pytest
from known_models import FAMILY, family_table
from playwright.sync_api import sync_playwright

from lingam_local import LocalISALiNG, simulate

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(
    not BROWSER and "LINGAM_LOCAL_REQUIRE_BROWSER" not in os.environ, reason="needs Chromium"
)

NAMES = ['"><img src=x>', "<script>", "</text></svg><b>", "W" * 150, "{{ 1 }}", "loner"]
TOO_WIDE = """[...document.querySelectorAll("body *:not(svg *)")].filter(each =>
    each.getBoundingClientRect().right > innerWidth || each.scrollWidth > each.clientWidth + 1
).map(each => each.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A file whose names try to be markup in every section."""
    X = simulate.sample_experiments(FAMILY, [0, 1, 3], 200, noise="laplace", random_state=0)
    X.columns = [*NAMES, "condition"]
    labels = {"x0": "<i>drug</i>", "x1": NAMES[1], "x3": NAMES[3]}
    X["condition"], X.iloc[0, 1] = X["condition"].replace(labels), -999
    model = LocalISALiNG(target=NAMES[1], conditions="condition", perturbed={"<i>drug</i>": None})
    with pytest.warns(UserWarning, match="set aside"):
        page = model.fit(X).to_html(X)
    (path := tmp_path_factory.mktemp("report") / "report.html").write_text(page, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def browser():
    assert BROWSER, "Install Chromium."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 400, "height": 700}, offline=True) as context:
        yield context.new_page()


def test_no_request_leaves_the_page_and_nothing_is_logged(page, report):
    requested, logged = [], []
    page.on("request", lambda request: requested.append(request.url))
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", lambda error: logged.append(error))
    page.goto(report.as_uri(), wait_until="networkidle")
    assert [url for url in requested if not url.startswith("data:")] == [report.as_uri()]
    assert logged == []


def test_names_show_as_text(page, report):
    page.goto(report.as_uri())
    assert page.locator("script, img, b, i").count() == 0
    assert page.title() == page.inner_text("h1") == "Causes and effects of <script>"
    for section in "answer", "links", "warnings", "set-aside", "experiments", "settings":
        assert "<script>" in page.inner_text(f"#{section}")
    assert "<i>drug</i>" in page.inner_text("#experiments")
    assert set(NAMES[:4]) <= set(page.locator("#graph svg text").all_text_contents())
    assert "<script>" in page.locator(".plots svg text").all_text_contents()


@pytest.mark.parametrize("media", ["screen", "print"])
def test_nothing_overflows_on_a_phone(page, report, media):
    page.emulate_media(media=media)
    page.goto(report.as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert page.evaluate(TOO_WIDE) == []


def test_each_link_leads_to_its_plot(page, report):
    page.goto(report.as_uri())
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
    assert len(ids) == len(set(ids))
    links = page.locator(".links a").all()
    assert len(links) >= 3
    for link in links:
        link.click()
        assert page.inner_text(":target strong") == link.inner_text()
        assert 0 <= round(page.locator(":target svg").bounding_box()["y"]) < 700


def test_a_small_report_prints_on_few_pages(page, tmp_path):
    page.set_content(LocalISALiNG(target="target").fit(X := family_table()).to_html(X))
    assert 1 <= page.pdf(format="A4").count(b"/Type /Page\n") <= 3
