"""The report prints facts and notices as they are, so only a doubt's remedy may name a setting."""

import ast
import re

import pytest

from support import ROOT, SETTING

PACKAGE = ROOT / "src" / "ratingbook"
FOLDERS = ("reading", "bank", "settings")


def wording(node, assigned):
    """The text of an expression, with "x" for whatever is known only at run time."""
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.JoinedStr(values=parts):
            return "".join(wording(part, assigned) for part in parts)
        case ast.FormattedValue(value=value):
            return wording(value, assigned)
        case ast.BinOp(left=left, right=right):
            return wording(left, assigned) + wording(right, assigned)
        case ast.IfExp(body=body, orelse=other):
            return f"{wording(body, assigned)} {wording(other, assigned)}"
        case ast.List(elts=items):
            return " ".join(wording(item, assigned) for item in items)
        case ast.Name(id=name) if name in assigned:
            others = {key: values for key, values in assigned.items() if key != name}
            return " ".join(wording(value, others) for value in assigned[name])
    return "x"


def assignments(nodes):
    assigned = {}
    for node in nodes:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AugAssign(target=ast.Name(id=name)):
                assigned.setdefault(name, []).append(node.value)
    return assigned


def printed_part(node):
    """The expression for a doubt's fact, a fact or a notice, if this node makes one."""
    match node:
        case ast.Call(func=ast.Name(id="Doubt"), args=[fact, *_]):
            return fact
        case ast.Call(func=ast.Name(id="Doubt"), keywords=keywords):
            return next(keyword.value for keyword in keywords if keyword.arg == "fact")
        case ast.Call(func=ast.Attribute(ast.Attribute(attr="facts" | "notices"), "append")):
            return node.args[0]
        case ast.AugAssign(target=ast.Attribute(attr="facts" | "notices")):
            return node.value
    return None


def printed_texts(source):
    module = ast.parse(source)
    constants = assignments(module.body)
    for function in ast.walk(module):
        if not isinstance(function, ast.FunctionDef):
            continue
        assigned = constants | assignments(ast.walk(function))
        for node in ast.walk(function):
            if part := printed_part(node):
                yield wording(part, assigned)


def test_no_fact_or_notice_names_a_setting():
    paths = [path for folder in FOLDERS for path in (PACKAGE / folder).rglob("*.py")]
    texts = [text for path in paths for text in printed_texts(path.read_text(encoding="utf-8"))]
    assert len(texts) > 100
    assert [text for text in texts if re.search(SETTING, text)] == []


@pytest.mark.parametrize(
    "body",
    [
        'Doubt("Set portfolio.rows.")',
        'Doubt(fact="Give the scale in bank.yml.")',
        'Doubt(f"Set {block}.sheet.")',
        'Doubt("There is no default_list.")',
        'remedy = "Set portfolio.rows."; Doubt(f"It is odd. {remedy}")',
        'reading.notices.append("See tables/excluded_rows.csv.")',
        'reading.facts += ["Run it with --set."]',
    ],
)
def test_a_setting_in_a_fact_would_be_found(body):
    [text] = printed_texts(f"def read(): {body}")
    assert re.search(SETTING, text)
