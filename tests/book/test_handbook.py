"""The handbook, as a plain Jupyter Book builds it from the stored notebooks, in a browser."""

import re
import subprocess
import sys

import nbformat
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from ratingbook import Study, findings, methods
from ratingbook.display.notebook.sources import CASE
from ratingbook.topics import CHAPTERS
from support import ROOT

pytestmark = pytest.mark.slow

SMALLEST_LABEL = """Math.min(...[...document.querySelectorAll("img.rb-chart")]
  .filter((image) => image.checkVisibility())
  .flatMap((image) => {
    const svg = atob(image.src.split(",")[1]);
    const scale = image.width / svg.match(/viewBox="0 0 ([\\d.]+)/)[1];
    return [...svg.matchAll(/font(?:-size)?: (?:\\d+ )?([\\d.]+)px/g)].map((size) => scale *
    size[1]);
  }))"""


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("handbook")
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", "."]
    command += ["-W", "-q", "--path-output", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return folder / "_build" / "html" / "book"


def opened(browser, book, name, width=1280, **options):
    page = browser.new_page(viewport={"width": width, "height": 900}, offline=True, **options)
    page.goto((book / f"{name}.html").as_uri())
    return page


def soup(book, file):
    return BeautifulSoup((book / file).read_text(encoding="utf-8"), "html.parser")


def test_it_shows_the_stored_results_with_a_true_minus(book):
    page = (book / "backtesting.html").read_text(encoding="utf-8")
    assert "689.02" in page
    assert "Synthetic data" in page
    assert "alpha = −" in (book / "calibration.html").read_text(encoding="utf-8")


def test_a_box_folds_to_its_verdict_and_opens_for_print(book, browser):
    page = opened(browser, book, "backtesting")
    tables = page.locator(".rb-portfolio table")
    assert tables.count() > 10
    assert not any(x.is_visible() for x in tables.all())
    assert "red Over 6 periods, grade 3" in page.inner_text("article")
    page.locator(".rb-portfolio summary").first.press("Enter")
    assert [x.is_visible() for x in tables.all()[:2]] == [True, False]
    page.emulate_media(media="print")
    assert all(x.evaluate("x => x.checkVisibility()") for x in tables.all())


@pytest.mark.parametrize("name", [*CHAPTERS, CASE])
def test_on_a_phone_sliders_move_and_nothing_is_too_small_or_silently_cut(book, browser, name):
    page = opened(browser, book, name, width=420)
    live, still = page.locator(".rb-live"), page.locator(".rb-still")

    def shown():
        return live.locator("p").inner_text(), live.locator("svg").inner_html()

    assert still.text_content().endswith(shown()[0])
    for slider in live.locator("input").all():
        seen = []
        for key in ("Home", "End"):
            slider.press(key)
            seen.append((*shown(), slider.get_attribute("aria-valuetext")))
        assert all(first != last for first, last in zip(*seen, strict=True))
    assert "nan" not in live.get_attribute("data-paths") + live.get_attribute("data-sentences")

    page.evaluate("document.querySelectorAll('details.rb-box').forEach(x => x.open = true)")
    clipped = """[...document.querySelectorAll('.rb-box p')].filter(x => x.checkVisibility() &&
        x.getBoundingClientRect().right > x.closest('.output').getBoundingClientRect().right + 1)"""
    assert page.evaluate(f"{clipped}.length") == 0
    assert (live.is_visible(), still.is_visible()) == (True, False)
    assert 8 <= page.evaluate(SMALLEST_LABEL) < 12
    cut = ".rb-formula, .rb-scroll"
    page.wait_for_function(
        f"[...document.querySelectorAll('{cut}')].every(x => !x.checkVisibility() || "
        "x.scrollWidth <= x.clientWidth + 1 || getComputedStyle(x, '::before').content != 'none')"
    )


def test_a_slider_shows_the_packages_value(book, browser):
    page = opened(browser, book, "overrides")
    page.get_by_label("Accuracy ratio").last.press("ArrowRight")
    assert f"gives {methods.binormal_error_rate(0.6):.1%}" in page.inner_text(".rb-live p")


def test_without_scripts_the_still_picture_stands_in(book, browser):
    page = opened(browser, book, "lifetime", java_script_enabled=False)
    assert page.locator(".rb-still img").is_visible()
    assert not page.locator(".rb-live").is_visible()


def test_search_leads_to_the_section_with_a_snippet(book, browser):
    sections = {
        "low default": "3.8. How high could a PD be",
        "LDP": "3.8. How high could a PD be",
        "most_prudent_bounds": "3.8. How high could a PD be",
        "Herfindahl": "6.9. Are obligors crowding",
        "HHI": "6.9. Are obligors crowding",
        "year_correlation": "settings",
        "RMH": "2.1. What happened in each grade?",
        "traffic light": "The extended traffic lights",
    }
    page = opened(browser, book.parent, "search")
    for query, title in sections.items():
        with page.expect_navigation():
            page.locator(".bd-search-container input").fill(query)
            page.keyboard.press("Enter")
        first = page.locator("#search-results li").first
        assert first.locator("a").inner_text().startswith(title)
        assert len(first.locator("p").inner_text()) > 60
    assert first.locator("p mark").all_inner_texts() == ["traffic", "light"]
    first.locator("a").click()
    expect(page.get_by_role("heading", name=title)).to_be_in_viewport()


def test_each_glossary_term_links_to_a_lesson(book):
    meanings = soup(book, "glossary.html").select("dl.glossary dd")
    lessons = {x.select("a")[-1]["href"].partition(".html")[0] for x in meanings}
    assert lessons == {*CHAPTERS, "guide/reading-findings"}


def test_every_red_and_amber_has_its_own_place_in_a_box(book):
    alarms = findings(Study.demo()).query("status in ('red', 'amber')")
    assert alarms["evidence"].is_unique
    linked = {x["href"] for x in soup(book, "findings.html").select(".rb-verdicts a")}
    assert set(alarms["evidence"]) <= linked
    alarms[["file", "anchor"]] = alarms["evidence"].str.split("#", expand=True)
    for file, own in alarms.groupby("file"):
        shown = {x["id"]: x.get_text() for x in soup(book, file).select(".rb-portfolio li[id]")}
        for alarm in own.itertuples():
            assert alarm.statement in shown[alarm.anchor].replace("−", "-")


def test_an_opinion_leads_to_its_findings_and_those_to_the_open_box(book, browser):
    page = opened(browser, book, "findings")
    page.locator("article table").get_by_role("link", name="Calibration").click()
    finding = page.locator(".rb-verdicts li", has_text="PDs over all periods (grade 3) ·")
    expect(finding).to_be_in_viewport()
    finding.get_by_role("link", name="Evidence").click()
    evidence = page.locator("details.rb-portfolio[open] :target")
    expect(evidence).to_contain_text("Over 6 periods, grade 3")
    expect(evidence).to_be_in_viewport(ratio=1)
    expect(page.locator("details.rb-portfolio[open] table")).to_be_in_viewport()


def test_printed_values_open_beside_the_computed_ones(book, browser):
    page = opened(browser, book, "backtesting")
    page.get_by_text("Printed values: 28 reproduced").click()
    rows = page.locator(".rb-printed[open] tbody tr").all_inner_texts()
    assert len(rows) == 28
    # 0.0025 - 1.96 * sqrt(0.0025 * 0.9975 / 9500)
    assert "3\tLower\t0.001\t0.001496\treproduced\tIt lies just below halfway" in rows[9]


def test_after_back_the_figure_follows_its_thumbs(book, browser):
    page = opened(browser, book, "lifetime")
    live = page.locator(".rb-live")
    live.locator("input").first.press("End")
    sentence = live.locator("p").inner_text()
    path = live.locator("path").first.get_attribute("d")
    page.get_by_role("link", name="cohorts").first.click()
    page.wait_for_url("**/supervisory.html*")
    page.go_back()
    expect(live.locator("input").first).to_have_value("4")
    expect(live.locator("p")).to_have_text(sentence)
    expect(live.locator("path").first).to_have_attribute("d", path)


def test_a_print_from_the_dark_theme_is_light_and_complete(book, browser):
    page = opened(browser, book, "lifetime", color_scheme="dark")
    page.locator(".rb-live input").first.press("End")
    look = """() => ({
      ink: getComputedStyle(document.querySelector("article p")).color,
      filters: [...new Set([...document.querySelectorAll(".rb-chart")]
        .map((chart) => getComputedStyle(chart).filter))],
      text: document.querySelector("article").innerText,
    })"""
    on_screen = page.evaluate(look)
    page.evaluate(f"addEventListener('beforeprint', () => (window.onPaper = ({look})()))")
    page.emulate_media(media="print", color_scheme="dark")
    page.pdf()
    on_paper = page.evaluate("window.onPaper")

    def brightness(look):
        return max(map(int, re.findall(r"\d+", look["ink"])))

    assert brightness(on_paper) < 100 < brightness(on_screen)
    assert on_paper["filters"] == ["none"] != on_screen["filters"]
    assert "Show source" in on_screen["text"]
    assert "Show source" not in on_paper["text"]
    assert "It rises from 0.85%" not in on_screen["text"]
    assert "It rises from 0.85%" in on_paper["text"]
    assert re.search(r"Moves from A to B\s+8", on_paper["text"])
    page.emulate_media(media="screen")
    assert page.evaluate(look)["ink"] == on_screen["ink"]


def test_on_a_phone_the_contents_close_once_a_section_is_chosen(book, browser):
    page = opened(browser, book, "lifetime", width=420)
    page.locator(".secondary-toggle").click()
    page.locator("dialog[open]").get_by_role("link", name="Checklist").click()
    expect(page.locator("dialog[open]")).to_have_count(0)
    expect(page.get_by_role("heading", name="Checklist")).to_be_in_viewport()


def test_a_solution_by_hand_starts_with_the_working(book):
    solution = soup(book, "backtesting.html").select_one(".tag_solution details")
    working, code = solution.find_all("div", recursive=False)[:2]
    assert "1.45% to 2.55%" in working.get_text()
    assert "methods.backtest" in code.get_text()
    assert "2.72% lies above 1.45% to 2.55%" in solution.get_text()


@pytest.mark.parametrize("name", ["backtesting", "lifetime"])
def test_a_notebook_numbers_its_equations_as_the_book_does(book, name):
    cells = nbformat.read(ROOT / "book" / f"{name}.ipynb", 4).cells
    tags = re.findall(r"\\tag\{(.+)\}", "".join(cell.source for cell in cells))
    assert tags
    assert [f"({x})" for x in tags] == [x.text for x in soup(book, f"{name}.html").select(".eqno")]
