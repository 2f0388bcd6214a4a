"""papermill, nbval and Jupyter Book: alone, failing and interrupted."""

import os
import shutil
import signal
import subprocess
import sys

import nbformat
import pandas as pd
import psutil
import pytest

from ratingbook import BuildError, Study, build, run
from ratingbook.display.notebook import sources
from ratingbook.output.book import notebooks
from support import RMH, ROOT

pytestmark = pytest.mark.slow


def python(*arguments, cwd=ROOT, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, capture_output=True, encoding="utf-8", check=False, **options
    )


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def shown(path):
    return "".join(
        x["data"]["text/html"]
        for cell in nbformat.read(path, 4).cells
        for x in cell.get("outputs", ())
        if "data" in x
    )


def test_plain_papermill(tmp_path):
    RMH.to_csv(tmp_path / "rmh.csv", index=False)
    notebook, out = ROOT / "book" / "overrides.ipynb", tmp_path / "out.ipynb"
    assert (
        python(
            "-m",
            "papermill",
            notebook,
            out,
            "-p",
            "table_3_pd",
            0.02,
            "-p",
            "bank",
            tmp_path / "rmh.csv",
        ).returncode
        == 0
    )
    assert "Changed: table_3_pd" in shown(out)
    assert "Validation of rmh.csv" in shown(out)
    prose = "".join(x.source for x in nbformat.read(out, 4).cells if x.cell_type == "markdown")
    assert "The main result is that of Tasche (2012)" in prose
    misspelt = python("-m", "papermill", notebook, out, "-p", "table_3_pdd", 0.02)
    assert misspelt.returncode != 0
    assert 'Did you mean "table_3_pd"' in misspelt.stderr


def test_a_notebooks_settings_reach_the_banks_results(tmp_path):
    RMH.to_csv(tmp_path / "rmh.csv", index=False)
    given = ["-p", "bank", tmp_path / "rmh.csv", "-p", "settings", "{asset_correlation: 24%}"]
    done = python(
        "-m", "papermill", ROOT / "book" / "findings.ipynb", tmp_path / "out.ipynb", *given
    )
    assert done.returncode == 0
    assert "correlation of 0.24" in shown(tmp_path / "out.ipynb")
    assert "correlation of 0.12" not in shown(tmp_path / "out.ipynb")


def test_nbval_fails_when_a_computed_value_changes(tmp_path):
    """The same notebook passes as part of this suite."""
    for name in ("src", "book"):
        shutil.copytree(ROOT / name, tmp_path / name)
    module = tmp_path / "src" / "ratingbook" / "methods" / "discrimination" / "auc.py"
    text = module.read_text(encoding="utf-8")
    assert "auc=area," in text
    module.write_text(text.replace("auc=area,", "auc=area + 0.0001,"), encoding="utf-8")
    options = [
        "--nbval",
        "--nbval-current-env",
        f"--nbval-sanitize-with={ROOT / 'tests' / 'nbval.cfg'}",
    ]
    done = python(
        "-m",
        "pytest",
        "book/discrimination.ipynb",
        "-x",
        *options,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "src")},
    )
    assert done.returncode == 1
    assert "mismatch 'text/html'" in done.stdout


@pytest.mark.parametrize(
    ("addition", "message"),
    [("```{code-cell} ipython3\n1 / 0\n```", "ZeroDivisionError"), ("{ref}`nowhere`", "nowhere")],
)
def test_a_failed_build_leaves_the_earlier_report_whole(tmp_path, monkeypatch, addition, message):
    book, out = tmp_path / "source" / "book", tmp_path / "out"
    for name in ("_static", "_templates"):
        shutil.copytree(ROOT / "book" / name, book / name)
    for name in ("book/findings.md", "book/references.bib", "_config.yml"):
        shutil.copy(ROOT / name, book.parent / name)
    (book / "index.md").write_text("# About\n")
    (book / "other.md").write_text("# Other\n")
    (book.parent / "_toc.yml").write_text(
        "{format: jb-book, root: book/index, parts: [{chapters: [{file: book/findings}, {file: "
        "book/other}]}]}"
    )
    with (book / "findings.md").open("a", encoding="utf-8") as file:
        file.write(f"\n{addition}\n")
    monkeypatch.setattr(sources, "book_root", lambda: book.parent)
    monkeypatch.setattr(sources, "NOTEBOOKS", ("findings",))
    run(Study(RMH), out)
    before = contents(out)
    with pytest.raises(BuildError, match=message):
        build(Study(RMH[:3]), out)
    assert contents(out) == before


def test_a_kernels_warnings_stay_out_of_the_notebook(tmp_path, monkeypatch):
    head = (ROOT / "book" / "findings.md").read_text(encoding="utf-8").split("---")[1]
    code = "import warnings\nwarnings.warn('careful')\nprint('shown')"
    (tmp_path / "book").mkdir()
    (tmp_path / "book" / "a.md").write_text(f"---{head}---\n```{{code-cell}} ipython3\n{code}\n```")
    monkeypatch.setattr(sources, "book_root", lambda: tmp_path)
    monkeypatch.setattr(sources, "NOTEBOOKS", ("a",))
    notebooks.execute(tmp_path / "out", tmp_path / "unused", {}, lambda _: None)
    (cell,) = nbformat.read(tmp_path / "out" / "a.ipynb", 4).cells
    assert [x["text"] for x in cell.outputs] == ["shown\n"]


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_leaves_no_kernel_and_no_half_report(tmp_path):
    RMH.to_csv(tmp_path / "rmh.csv", index=False)
    command = [sys.executable, "-m", "ratingbook", "build", "rmh.csv", "--out", "out"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "Executed" in line)
        while not (kernels := psutil.Process(process.pid).children(recursive=True)):
            assert process.poll() is None
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert all(
        kernel.status() == psutil.STATUS_ZOMBIE
        for kernel in psutil.wait_procs(kernels, timeout=10)[1]
    )
    assert [path.name for path in tmp_path.iterdir()] == ["rmh.csv"]


def test_every_notebook_copes_with_a_bare_portfolio(tmp_path, monkeypatch):
    """One grade, no defaults and no PDs: each section must give a result or say what it needs."""
    from ratingbook.display.notebook import page

    pd.DataFrame({"grade": ["A"], "obligors": [5], "defaults": [0]}).to_csv(
        tmp_path / "bare.csv", index=False
    )
    outputs = []
    monkeypatch.setattr(page, "display", lambda bundle, raw: outputs.append(bundle["text/html"]))
    monkeypatch.setattr(page.Page, "figure", lambda self, figure, caption: self.say(caption))
    monkeypatch.setattr(page.Page, "sliders", lambda *_, **__: None)  # they show no bank
    for name in set(sources.NOTEBOOKS) - {sources.CASE}:
        first, *cells = (
            x.source
            for x in nbformat.read(ROOT / "book" / f"{name}.ipynb", 4).cells
            if x.cell_type == "code"
        )
        exec("\n".join([first, f"bank = {str(tmp_path / 'bare.csv')!r}", *cells]), {})
    text = " ".join(outputs)
    assert "Not assessed: needs PDs" in text
    assert "Not assessed: needs at least one default" in text
    assert "nan" not in text.replace(">", " ").replace("<", " ").lower().split()
