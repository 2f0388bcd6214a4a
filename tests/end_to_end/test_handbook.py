"""The handbook, as a plain Jupyter Book builds it from the stored notebooks, in a browser."""

import subprocess
import sys

import pytest

from ratingbook import methods
from ratingbook.display.notebook.sources import CASE
from ratingbook.topics import CHAPTERS
from support import ROOT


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
def test_each_slider_moves_by_keyboard_and_prints_still(book, browser, name):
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
    page.emulate_media(media="print")
    assert (live.is_visible(), still.is_visible()) == (False, True)


def test_a_slider_shows_the_packages_value(book, browser):
    page = opened(browser, book, "overrides")
    page.get_by_label("Accuracy ratio").last.press("ArrowRight")
    assert f"gives {methods.binormal_error_rate(0.6):.1%}" in page.inner_text(".rb-live p")


def test_without_scripts_the_still_picture_stands_in(book, browser):
    page = opened(browser, book, "lifetime", java_script_enabled=False)
    assert page.locator(".rb-still img").is_visible()
    assert not page.locator(".rb-live").is_visible()
