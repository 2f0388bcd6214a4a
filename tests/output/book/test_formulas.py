"""Formulas are spaced as in TeX. A browser spaces only what is marked as an operator."""

from xml.etree.ElementTree import fromstring

import pytest

from ratingbook.output.book.formulas import to_mathml


def parts(latex):
    return [
        (x.tag.partition("}")[2], x.text, x.get("form")) for x in fromstring(to_mathml(latex))[0]
    ]


@pytest.mark.parametrize(
    "operator", [r"\pm", r"\mp", r"\sim", r"\setminus", r"\times", r"\le", r"\mid", ":", "-"]
)
def test_an_operator_is_marked_as_one(operator):
    assert [tag for tag, *_ in parts(f"a {operator} b")] == ["mi", "mo", "mi"]


def test_only_capital_greek_letters_stand_upright():
    assert [x.get("mathvariant") for x in fromstring(to_mathml(r"\Phi \rho"))[0]] == [
        "normal",
        None,
    ]


def test_distributed_as_is_not_the_accent():
    assert parts(r"a \sim b")[1][1] == "\N{TILDE OPERATOR}"


@pytest.mark.parametrize("letter", [r"\Phi", r"\rho", r"\%"])
def test_a_letter_stays_a_letter(letter):
    assert parts(letter)[0][0] == "mi"


@pytest.mark.parametrize(
    ("latex", "spaces"), [(r"\ln p", 1), (r"\ln\, p", 1), (r"2 \ln p", 2), (r"\ln(p)", 0)]
)
def test_a_function_stands_apart_from_its_neighbours(latex, spaces):
    assert [tag for tag, *_ in parts(latex)].count("mspace") == spaces


@pytest.mark.parametrize(
    ("latex", "form"),
    [("f(-x)", "prefix"), ("a = -b", "prefix"), ("(a) - b", None), ("a - b", None)],
)
def test_a_sign_is_told_from_a_subtraction(latex, form):
    assert [x for _, text, x in parts(latex) if text == "\N{MINUS SIGN}"] == [form]


def test_a_slash_is_set_tight():
    slash = fromstring(to_mathml("1/n"))[0][1]
    assert (slash.text, slash.get("lspace"), slash.get("rspace")) == ("/", "0", "0")


def test_a_comma_between_thousands_is_set_tight():
    (comma,) = (x for x in fromstring(to_mathml("10{,}000")).iter() if x.text == ",")
    assert comma.get("rspace") == "0"
