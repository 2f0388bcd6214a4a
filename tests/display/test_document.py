"""``report``: short, about the bank alone, and the same as HTML and in Word."""

import io
import re
import shutil
import subprocess
import sys

import docx
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from docx.shared import Pt

from ratingbook import InputError, Study, findings, report, run
from ratingbook.api import inputs_of
from ratingbook.display.document.blocks import Paragraph, Table
from ratingbook.display.document.report import describe
from ratingbook.verdicts.report import Report
from support import RMH, ROOT, SETTING, cli, counts, public
from trials import banks

pytestmark = pytest.mark.slow

HOSTILE = '<b>$x$</b> & {{y}} \x01\x1b "é"'
SHOWN = '<b>$x$</b> & {{y}} ␁␛ "é"'


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    code = (
        "import sys, ratingbook as r; r.report(r.Study.demo(), sys.argv[1]);"
        "assert not {'sphinx', 'IPython', 'papermill', 'nbformat'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, out], check=True)
    return out


def html(out):
    return BeautifulSoup((out / "report.html").read_text(encoding="utf-8"), "html.parser")


def word(out):
    return docx.Document(out / "report.docx")


def word_text(out):
    return "".join(word(out).element.body.xpath(".//w:t/text()"))


def test_both_forms_say_the_same(demo):
    document = word(demo)
    for page_number in document.element.body.xpath(".//w:hyperlink/w:r[last() - 1]"):
        page_number.clear()
    in_word = "".join(document.element.body.xpath(".//w:t/text()"))
    assert "".join(in_word.split()) == "".join(html(demo).main.get_text().split())
    assert "nan" not in html(demo).main.get_text(" ").replace("%", " ").split()
    described = word(demo).element.body.xpath(".//wp:docPr/@descr")
    assert described == [image["alt"] for image in html(demo).select("img")]
    assert len(described) >= 4


def test_it_has_every_entry_of_the_register_and_nothing_published(demo):
    text = html(demo).main.get_text()
    assert all(x in text for x in pd.read_csv(demo / "tables" / "register.csv")["finding"])
    assert not re.search("RMH|Blochwitz|Larson|Tasche|Hornik|Bruderhausen", text)
    assert html(demo).select("tr.is-red")


def test_an_opinion_stands_once(demo):
    text = html(demo).main.get_text()
    opinions = pd.read_csv(demo / "tables" / "opinion.csv")["statement"]
    assert [text.count(opinion) for opinion in opinions] == [1] * 6


def test_word_gets_its_own_styles_and_fields(demo):
    document = word(demo)
    assert {"Title", "Heading 1", "Caption"} <= {x.style.name for x in document.paragraphs}
    fields = {x.split()[0] for x in document.element.body.xpath(".//w:instrText/text()")}
    assert fields == {"SEQ", "PAGEREF"}
    assert "PAGE" in document.sections[0].footer._element.xml
    assert len(document.element.body.xpath(".//w:tblHeader")) == len(html(demo).select("thead"))


@pytest.mark.parametrize(("source", "most"), [("demo", 13), ("sp_backtest.csv", 12)])
def test_it_prints_to_few_pages_and_the_first_stands_alone(source, most, demo, browser, tmp_path):
    if source != "demo":
        report(Study(public(source)), demo := tmp_path)
    page = browser.new_page()
    page.goto((demo / "report.html").as_uri())
    assert 3 < len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= most
    page.evaluate("for (const x of document.querySelectorAll('nav, nav ~ *')) x.remove()")
    assert "Signature" in page.inner_text("main")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1


@pytest.mark.parametrize(
    "given",
    [
        {"portfolio": counts([50, 50])},
        {"portfolio": pd.DataFrame({"pd": ["1%", "9%"] * 20, "default": [0, 0, 0, 1] * 10})},
        {"history": pd.DataFrame({"year": [2023, 2024], "A": ["0%", "1%"], "BB": ["2%", "4%"]})},
        {"portfolio": pd.concat(counts([99, 99], [1, x % 9], period=x) for x in (2021, 2022))},
    ],
)
def test_no_section_is_empty_whatever_is_missing(given, tmp_path):
    report(Study(**given), tmp_path)
    assert not html(tmp_path).select("h2 + h2, h3 + h2, h3 + h3")
    assert "Not covered" in word_text(tmp_path)


def test_the_validators_words_stay_text_and_last_years_findings_are_followed(tmp_path):
    run(Study(counts([2000, 2000], [120, 300], [0.01, 0.05])), tmp_path / "last")
    mended = counts([2000, 2000], [1, 300], [0.01, 0.05])
    comments = {
        "pd_grade/2": {"text": HOSTILE, "owner": "Modelling", "due": "30 June"},
        "data": "Fine.",
    }
    signed = {
        "model": "PD-7",
        "conclusion": HOSTILE,
        "comments": comments,
        "previous": tmp_path / "last",
    }
    study = Study(mended, title=HOSTILE, report=signed)
    report(study, tmp_path)
    for text in (html(tmp_path).main.get_text(), word_text(tmp_path)):
        assert text.count(SHOWN) == 3
        assert all(
            x in text for x in ("PD-7", "Owner: Modelling", "Due: 30 June", "Fine.", "Last report")
        )
    assert findings(study).query("subject == '2'")["owner"].item() == "Modelling"
    followed = pd.read_csv(tmp_path / "tables" / "previous_findings.csv").set_index(
        ["check", "subject"]
    )
    assert followed.loc[[("pd_grade", "1"), ("pd_grade", "2")], "outcome"].tolist() == [
        "resolved",
        "still open",
    ]


def test_a_folder_of_the_first_release_gives_last_years_opinions(tmp_path):
    report(Study(RMH, report={"previous": ROOT / "tests/released/format_1/output"}), tmp_path)
    assert "green" in html(tmp_path).table.tbody.tr.select("td")[2].get_text()


def test_a_template_keeps_its_styles_header_and_footer(tmp_path):
    template = docx.Document()
    template.sections[0].header.paragraphs[0].text = "Our bank"
    template.sections[0].footer.paragraphs[0].text = "Internal"
    template.styles["Heading 1"].font.size = Pt(31)
    template.styles["Caption"].delete()
    template.add_paragraph("Old words")
    template.add_section()
    template.save(tmp_path / "bank.docx")
    report(Study(RMH, report={"template": tmp_path / "bank.docx"}), tmp_path)
    document, section = word(tmp_path), word(tmp_path).sections[0]
    assert [x.paragraphs[0].text for x in (section.header, section.footer)] == [
        "Our bank",
        "Internal",
    ]
    assert document.styles["Heading 1"].font.size == Pt(31)
    assert "Caption" in {x.style.name for x in document.paragraphs}
    assert "Old words" not in word_text(tmp_path)
    (tmp_path / "bank.docx").write_text("no")
    with pytest.raises(InputError, match=r"report\.template"):
        report(Study(RMH, report={"template": tmp_path / "bank.docx"}), tmp_path)


def test_a_report_that_was_finished_in_word_is_never_replaced(tmp_path):
    RMH.to_csv(tmp_path / "rmh.csv", index=False)
    out, versions = tmp_path / "out", []
    for _ in range(2):
        assert cli("report", tmp_path / "rmh.csv", "--out", out).returncode == 0
        versions.append((out / "report.docx").read_bytes())
    assert versions[0] == versions[1]
    finished = docx.Document(io.BytesIO(versions[0]))
    finished.add_paragraph("My own words")
    finished.save(out / "report.docx")
    with pytest.raises(InputError, match="was edited"):
        report(Study(RMH), out)
    assert "still show an earlier input" in run(Study(RMH), out)[0]
    assert "My own words" in word_text(out)


def page_one(out):
    return html(out).main.get_text(" ").partition("Contents")[0]


def test_page_one_has_the_serious_findings_and_their_cost(demo):
    first = page_one(demo)
    register = pd.read_csv(demo / "tables" / "register.csv")
    serious = register.query("severity == 'high'")
    assert len(serious) > 1
    assert all(finding in first for finding in serious["finding"])
    assert first.strip().startswith("Validation report")
    assert "too little evidence, which is not a pass" in first
    assert "risk-weighted assets" in first
    assert not re.search(SETTING, first)


def test_nothing_is_priced_when_nothing_calls_for_action(tmp_path):
    report(Study(counts([4000, 4000], [40, 200], [0.01, 0.05], exposure=[1e6, 1e6])), tmp_path)
    assert "No finding calls for action" in page_one(tmp_path)
    assert not re.search("risk-weighted|RWA", page_one(tmp_path), re.IGNORECASE)


def test_a_doubt_reaches_page_one_without_its_key(tmp_path):
    twice = pd.DataFrame({"id": [1, 1, 2, 3] * 30, "grade": [1, 2] * 60, "default": [0, 0, 1] * 40})
    report(Study(twice), tmp_path)
    assert "Data quality" in page_one(tmp_path)
    assert not re.search(SETTING, page_one(tmp_path))


def test_the_validators_sections_are_printed_and_the_others_are_not_covered(tmp_path):
    sections = {"Margin of conservatism": "First.\n\nSecond.", "use": "Limits.", "IT": "Tested."}
    report(Study(RMH, report={"sections": sections}), tmp_path)
    page = html(tmp_path).main
    assert {"First.", "Second.", "Limits.", "Tested."} <= {x.get_text() for x in page.select("p")}
    text = page.get_text(" ")
    assert "Model design and documentation; Representativeness of the data" in text
    assert text.count("Margin of conservatism") == 1


def low_default_portfolio():
    years = [
        counts([60, 50, 30], [0, 0, int(year % 4 == 0)], [0.0005, 0.002, 0.01], period=year)
        for year in range(2013, 2024)
    ]
    table = pd.concat(years)
    table["grade"] = table["grade"].map({1: "A", 2: "BBB", 3: "BB"})
    return table.assign(external_rating=table["grade"])


def test_a_low_default_portfolio_has_a_section_and_is_ranked_over_all_years(tmp_path):
    report(Study(low_default_portfolio()), tmp_path)
    text = html(tmp_path).main.get_text(" ")
    section = text.partition("The portfolio had 2 defaults in 11 periods")[2]
    assert "Most prudent upper bounds" in section
    assert "External ratings." in section
    # Both defaulters tie with 328 survivors, and rank below the other 1,210.
    assert f"accuracy ratio is {1210 / 1538:.3f}" in text
    assert "there is no default" not in text.lower()


@pytest.mark.parametrize("width", [420, 1000])
def test_the_page_fits_the_screen(width, demo, browser):
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.goto((demo / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.skipif(
    not (shutil.which("soffice") and shutil.which("pdftotext")), reason="needs LibreOffice, poppler"
)
def test_the_word_file_is_typeset(demo, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "pdf", demo / "report.docx"]
    subprocess.run(convert, cwd=tmp_path, check=True, capture_output=True)
    subprocess.run(["pdftotext", "-bbox", "report.pdf", "words.html"], cwd=tmp_path, check=True)
    pages = BeautifulSoup((tmp_path / "words.html").read_text("utf-8"), "html.parser")("page")

    for page in pages[:-1]:
        height = float(page["height"])
        above_the_footer = [x for x in page("word") if float(x["ymax"]) < 0.93 * height]
        assert max(float(x["ymax"]) for x in above_the_footer) > 0.72 * height
    texts = [" ".join(x.get_text() for x in page("word")) for page in pages]
    assert any("The Jeffreys test is that of" in text for text in texts[:9])  # Annex A begins
    written = set(re.findall("[A-Za-z]+", html(demo).main.get_text(" "))) | {"Page"}
    assert set(re.findall("[A-Za-z]+", " ".join(texts))) <= written  # so no word is broken


def test_many_segments_are_counted_and_those_that_need_attention_are_named():
    names = [f"S{number}" for number in range(60)]
    faulty = dict.fromkeys(names[40:55], 5)
    table = banks.portfolio(
        np.random.default_rng(1),
        4,
        600_000,
        6,
        correlation=0,
        segments=dict.fromkeys(names, 1 / 60),
        truth=lambda x: x["pd"] * x["segment"].map(faulty).fillna(1),
    )
    study = Study(table, report={"comments": {"pd_segment/S1": "Being sold."}})
    blocks = describe(Report(inputs_of(study))).blocks
    runs = [x.text for x in blocks if isinstance(x, Paragraph)]
    runs += [cell for x in blocks if isinstance(x, Table) for row in x.rows for cell in row]
    text = " ".join(run.text for each in runs for run in each)
    assert len(text.split()) < 6000
    assert set(re.findall(r"\bS\d+\b", text)) >= {*faulty, "S1"}
    assert "segment S2 had" not in text and "Being sold." in text
    assert "The workbook has 50 more rows: 5 red" in text
