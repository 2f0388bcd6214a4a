"""One full build from a read-only wheel, on a synthetic bank whose every label is hostile."""

import json
import os
import re
import subprocess
import sys
import zipfile
from urllib.parse import unquote

import pandas as pd
import pytest
import yaml
from bs4 import BeautifulSoup

from ratingbook import Study, run
from ratingbook.bank.demo import demo_bank
from ratingbook.topics import CHAPTERS
from support import RMH, ROOT, cli

pytestmark = pytest.mark.slow

GRADES = [
    "<b>",
    "$x$",
    "{{x}}",
    "=1+1",
    "*a* `b` _c_",
    "</td><script>alert(1)</script>",
    "{ref}`x`",
    "a \\ | & very long label " * 3 + "é",
]
TITLE = '<i>Bank</i> & {{ title }} $a$ "Ü" <img src=x onerror=alert(1)>'
COMMENT = "See <a href=x>this</a> and $5 or $6."


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("Prüfung mit Leerzeichen")
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT],
        check=True,
        capture_output=True,
    )
    site = folder / "site packages é"
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(site)
    for path in site.rglob("*"):
        path.chmod(0o555 if path.is_dir() else 0o444)

    settings, tables = demo_bank(seed=1)
    names = {str(number): grade for number, grade in enumerate(GRADES, 1)}
    portfolio = (
        tables["portfolio"].query("rated_on > '2021'").rename(columns={"leverage": "<u>$f$"})
    )
    tables["portfolio"] = portfolio.assign(
        grade=portfolio["grade"].replace(names),
        proposed_grade=portfolio["proposed_grade"].map(names),
        segment=portfolio["segment"].replace("Industry", GRADES[5]),
        override_reason=portfolio["override_reason"].replace("relationship", GRADES[2]),
    )
    tables["lifetime_pds"]["grade"] = GRADES
    tables["panel"] = tables["panel"].replace({"Peer A": GRADES[0], "Industry": GRADES[1]})
    settings["portfolio"]["external_scale"] = {
        rating: names[grade] for rating, grade in settings["portfolio"]["external_scale"].items()
    }
    settings["portfolio"]["factors"][0] = "<u>$f$"
    settings["panel"] |= {"bias": "group_rater", "error": "rater"}
    for name, table in tables.items():
        settings[name]["file"] = f"{name} $é.csv"
        table.to_csv(folder / settings[name]["file"], index=False)
    run(Study(RMH), folder / "last year")
    settings |= {
        "title": TITLE,
        "synthetic": False,
        "scale": dict(zip(GRADES, settings["scale"].values(), strict=True)),
        "development": {"auc": 0.8},
        "report": {
            "prepared_by": GRADES[5],
            "comments": {"pd_grade/{{x}}": COMMENT},
            "findings": [{"title": GRADES[0], "severity": "medium", "area": GRADES[1]}],
            "outlier_lists": False,
            "previous": "last year",
        },
        "chapters": {"discrimination": {"pds_b": ["1%", "30%"]}},
    }
    (folder / "bank.yml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    # A kernel called python3 that cannot start must not matter.
    decoy = folder / "jupyter" / "kernels" / "python3"
    decoy.mkdir(parents=True)
    (decoy / "kernel.json").write_text(
        json.dumps({"argv": ["no-such-python"], "language": "python", "display_name": "x"})
    )
    environment = os.environ | {"PYTHONPATH": str(site), "JUPYTER_PATH": str(folder / "jupyter")}
    where = subprocess.run(
        [
            sys.executable,
            "-c",
            "from ratingbook.display.notebook.sources import book_root as r; print(r().name)",
        ],
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    assert where.stdout.strip() == "_book"
    done = cli("build", "bank.yml", "--out", "the report", cwd=folder, env=environment)
    assert done.returncode == 0, done.stderr
    return folder / "the report"


def soup(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def pages(out):
    return [
        out / "book.html",
        out / "report.html",
        *(path for path in sorted((out / "html").rglob("*.html")) if "_static" not in path.parts),
    ]


def test_the_report_opens_on_its_findings_with_text_as_typed(out):
    for path in (out / "html" / "index.html", out / "book.html"):
        article = soup(path).article
        assert article.h1.get_text().startswith("Findings")
        for text in (TITLE, COMMENT, *GRADES, "Findings whose status changed"):
            assert text in article.get_text()
    assert soup(out / "book.html").title.get_text() == TITLE
    assert soup(out / "html" / "data.html").select_one(".logo__title").get_text() == TITLE


def test_a_banks_own_boxes_are_open_and_the_demos_case_is_left_out(out):
    boxes = soup(out / "html" / "backtesting.html").select("details.rb-portfolio")
    assert len(boxes) > 10
    assert all(box.has_attr("open") for box in boxes)
    assert "left out of your report" in soup(out / "html" / "case.html").article.get_text()
    obligors = json.loads((out / "summary.json").read_text())["obligors"]
    assert f"{obligors:,} obligors" in (out / "book.html").read_text(encoding="utf-8")


def test_sliders_work_in_the_single_file(out, browser):
    page = browser.new_page()
    page.goto((out / "book.html").as_uri())
    assert page.locator(".rb-awake [aria-live]:not(:empty)").count() == len(CHAPTERS)


def test_changed_parameters_are_no_longer_called_published(out):
    labels = [
        x.get_text()
        for x in soup(out / "html" / "discrimination.html").select(".rb-example .rb-label")
    ]
    assert labels[1].startswith("Example with your parameters Changed: pds_b")
    assert labels[2].startswith("Published example")


def test_no_demo_number_and_no_obligor_reaches_a_page(out):
    demo_auc = f"{Study.demo().summary()['auc']:.5f}"
    own_auc = f"{json.loads((out / 'summary.json').read_text())['auc']:.5f}"
    workbook = zipfile.ZipFile(out / "results.xlsx").read("xl/sharedStrings.xml").decode()
    texts = [
        workbook,
        *(path.read_text(encoding="utf-8") for path in [*pages(out), *out.glob("notebooks/*")]),
    ]
    assert any(own_auc in text for text in texts)
    assert not any(
        demo_auc in text or re.search(r"SYN-P\d{4}|SYN\d{6}|Synthetic data\.", text)
        for text in texts
    )
    assert "SYN-P" in (out / "tables" / "too_kind.csv").read_text(encoding="utf-8")


def test_every_link_and_image_is_sound(out):
    parsed = {path: soup(path) for path in pages(out)}
    anchors = {path: {x["id"] for x in page.select("[id]")} for path, page in parsed.items()}
    for path, page in parsed.items():
        for element in page.select("a[href], link[href], script[src], img[src]"):
            file, _, anchor = unquote(element.get("href") or element.get("src") or "").partition(
                "#"
            )
            if file.startswith("data:") or (element.name == "a" and "://" in file):
                continue
            assert path.name != "book.html" or not file
            target = (path.parent / file.partition("?")[0]).resolve() if file else path
            assert target.is_file(), (path.name, file)
            assert not anchor or anchor in anchors[target], (path.name, file, anchor)
        assert all(len(image["alt"]) > 20 for image in page.select("article img"))
    assert len(parsed[out / "book.html"].select("img")) > 40


@pytest.mark.parametrize(("width", "theme"), [(1300, "light"), (390, "dark")])
def test_pages_in_a_browser(out, browser, width, theme):
    page, faults = (
        browser.new_page(viewport={"width": width, "height": 800}, color_scheme=theme),
        [],
    )
    page.route(
        re.compile("^(?!file:|data:)"),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
    formulas = 0
    for path in pages(out):
        page.goto(path.as_uri())
        formulas += page.locator("math").count()
        checks = {
            "unrendered formula": "[...document.querySelectorAll('.math')].some(x => "
            "!x.querySelector('math')?.getBoundingClientRect().width || "
            "x.textContent.includes('\\\\'))",
            "raw TeX": "[...document.querySelectorAll('article p')].some(x => !x.closest('.rb') && "
            "/\\$|\\\\[a-z]+\\{/.test(x.textContent))",
            "broken image": "[...document.images].some(x => !x.naturalWidth)",
            "label as markup": "!!document.querySelector('.rb :is(script, u, i, td b, math)')",
            "page wider than the screen": "document.documentElement.scrollWidth > innerWidth + 1",
        }
        faults += [
            f"{path.name}: {fault}" for fault, script in checks.items() if page.evaluate(script)
        ]
    assert faults == []
    assert formulas > 200


def test_search_shows_a_label_as_text(out, browser):
    page = browser.new_page()
    page.goto((out / "html" / "search.html").as_uri() + "?q=script+alert")
    assert GRADES[5] in page.inner_text("#search-results")
    assert page.locator("#search-results script").count() == 0


def test_each_findings_address_exists_whatever_its_label(out):
    addresses = pd.read_csv(out / "tables" / "findings.csv")["evidence"].str.split("#", expand=True)
    assert "findings.html" in set(addresses[0])  # the validator's own
    for file, anchors in addresses.groupby(0)[1]:
        assert set(anchors) <= {x["id"] for x in soup(out / "html" / file).select("[id]")}


def test_each_page_links_to_the_report(out):
    for page in (out / "html" / "index.html", out / "html" / "guide" / "api.html"):
        links = soup(page).select(".rb-report-links a")
        targets = [(page.parent / link["href"]).resolve() for link in links]
        assert targets == [out / x for x in ("report.html", "report.docx", "results.xlsx")]


def test_nothing_is_cut_off_on_a4(out, browser):
    page = browser.new_page(viewport={"width": round((210 - 2 * 16) / 25.4 * 96), "height": 1000})
    page.emulate_media(media="print")
    page.goto((out / "book.html").as_uri())
    wide = (
        "[...document.querySelectorAll('table, img, math')].filter(x => "
        "x.getBoundingClientRect().right > innerWidth + 1)"
    )
    assert page.evaluate(wide + ".map(x => x.textContent.slice(0, 80))") == []


def test_a_later_run_keeps_the_pages_and_says_that_they_are_old(out):
    before = (out / "book.html").read_bytes()
    assert "earlier input" in run(Study(RMH), out)[0]
    assert (out / "book.html").read_bytes() == before
