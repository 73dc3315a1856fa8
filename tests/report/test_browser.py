"""The HTML file in headless Chromium: on a desk, on a phone and on paper."""

import shutil

import pytest

from experiments.report.parts import Table
from experiments.report.webpage import webpage

sync_api = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
A4_WITHIN_MARGINS = {"width": 687, "height": 1000}


@pytest.fixture(scope="module")
def page(published_report, tmp_path_factory):
    """The published report and its figures, with one more table that is far wider than any of ours."""
    header = ["Name", *(f"a_method_with_a_very_long_name_{at}" for at in range(40))]
    wide = Table("wide", "Wide.", header, [["x" * 200, *["0.123 ± 0.456"] * 40]])
    pages = dict(published_report.each_page()) | {"wide.md": ["# Wide", wide]}
    images = {
        f"figures/{path.name}": path.read_bytes() for path in published_report.folder.glob("figures/*.png")
    }
    path = tmp_path_factory.mktemp("html") / "report.html"
    path.write_text(webpage(pages, images), "utf-8")
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)
        opened = browser.new_context(permissions=["clipboard-read", "clipboard-write"]).new_page()
        opened.goto(path.as_uri())
        yield opened
        browser.close()


def on_screen(page, width):
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": width, "height": 800})


def test_on_paper_every_entry_prints_and_no_button(page):
    page.emulate_media(media="print")
    page.set_viewport_size(A4_WITHIN_MARGINS)
    faults = page.evaluate("""() => [...document.querySelectorAll("figure, section > .scroll")].filter(
        box => {
            const cells = [...box.querySelectorAll("td")], shown = cells.filter(td => td.checkVisibility());
            const texts = new Set(shown.map(td => td.textContent));
            return shown.some(td => td.getBoundingClientRect().right > innerWidth + 1)
                || cells.some(td => !texts.has(td.textContent));
        }).map(box => box.id)""")
    assert faults == [] and page.locator("td").count() > 5000
    assert page.locator("button:visible").count() == 0


def test_each_link_lands_on_its_own_section(page):
    on_screen(page, 1280)
    assert (
        page.evaluate(
            "[...document.links].map(a => a.getAttribute('href')).filter(to => "
            "!document.getElementById(to.slice(1)))"
        )
        == []
    )
    for link in page.locator("[id='tables/claims.md'] td a").all():
        verdict = link.inner_text()
        link.click()
        target = page.locator(":target")
        assert target.inner_text().endswith(verdict) and abs(target.bounding_box()["y"]) < 40


def test_a_button_copies_its_own_text(page):
    on_screen(page, 1280)
    for details in page.locator("[id='tables/accuracy_noise_0.md'] > details").all():
        details.locator("summary").click()
        details.locator("button").click()
        assert page.evaluate("navigator.clipboard.readText()") == details.locator("textarea").input_value()
    sync_api.expect(details.locator("button")).to_have_text("Copy", timeout=30_000)


def test_on_a_phone_the_page_fits_and_a_wide_table_keeps_its_names_and_says_that_it_goes_on(page):
    on_screen(page, 375)
    box = page.locator("[id='tables/accuracy_noise_0.md'] .scroll")
    sync_api.expect(box).to_have_class("scroll wider", timeout=30_000)
    box.evaluate("box => box.scrollLeft = 400")
    assert 0 <= box.locator("td").first.bounding_box()["x"] < 30
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator("[id='figures/effects.png'] img").bounding_box()["width"] > 700
