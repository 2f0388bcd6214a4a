"""``report``: short, about the bank alone, and the same as HTML and in Word."""

import io
import re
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
from ratingbook.display.document import describe
from ratingbook.display.document.blocks import Paragraph, Table
from ratingbook.verdicts.report import Report
from support import RMH, ROOT, cli, counts, public
from trials import banks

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
    said = [re.sub(r"\s", "", x) for x in (html(demo).main.get_text(), word_text(demo))]
    assert said[0] == said[1]
    assert "nan" not in html(demo).main.get_text(" ").replace("%", " ").split()
    described = word(demo).element.body.xpath(".//wp:docPr/@descr")
    assert described == [image["alt"] for image in html(demo).select("img")]
    assert len(described) >= 4


def test_it_has_every_finding_and_nothing_published(demo):
    text = html(demo).main.get_text()
    assert all(x in text for x in pd.read_csv(demo / "tables" / "findings.csv")["statement"])
    assert not re.search("RMH|Blochwitz|Larson|Tasche|Hornik|Bruderhausen", text)
    assert html(demo).select("tr.is-red")


def test_word_gets_its_own_styles_and_fields(demo):
    document = word(demo)
    assert {"Title", "Heading 1", "Caption"} <= {x.style.name for x in document.paragraphs}
    fields = {x.split()[0] for x in document.element.body.xpath(".//w:instrText/text()")}
    assert fields == {"SEQ"}
    assert not document.settings.element.xpath("w:updateFields")
    assert "PAGE" in document.sections[0].footer._element.xml
    assert len(document.element.body.xpath(".//w:tblHeader")) == len(html(demo).select("thead"))


@pytest.mark.parametrize(("source", "most"), [("demo", 13), ("sp_backtest.csv", 12)])
def test_it_prints_to_few_pages_and_the_first_stands_alone(source, most, demo, browser, tmp_path):
    if source != "demo":
        report(Study(public(source)), demo := tmp_path)
    page = browser.new_page()
    page.goto((demo / "report.html").as_uri())
    assert 3 < len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= most
    page.evaluate("for (const x of document.querySelectorAll('.break, .break ~ *')) x.remove()")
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
    assert not html(tmp_path).select("h2 + h2, h2 + .break")
    assert "What was not assessed" in word_text(tmp_path)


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
        assert text.count(SHOWN) == 4
        assert all(
            x in text for x in ("PD-7", "Owner: Modelling. Due: 30 June.", "Fine.", "Last report")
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


def test_a_committee_sees_titles_pictures_and_the_cost(demo, tmp_path):
    page = html(demo).main
    text, captions = page.get_text(" "), " ".join(x.get_text() for x in page.select("figcaption"))
    assert "CAP curve" in captions
    assert "migration matrix" in captions
    assert not re.search(r"\b(pd|rater|discrimination)_\w+/|Nothing else was found", text)
    assert "marks of 5%" in text.partition("Contents")[0]
    assert (demo / "returns.xlsx").exists()
    report(Study(RMH.drop(columns="pd")), tmp_path)
    assert len(html(tmp_path).select("figure")) >= 3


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
    sound = study.table("findings").query("check == 'pd_segment' and subject != 'S1'")
    green = (sound["status"] == "green").sum()
    assert f"49 more findings: 5 red, {44 - green} inconclusive and {green} green" in text
