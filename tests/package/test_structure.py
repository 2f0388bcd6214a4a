"""The direction of imports, and the promise of the public interface."""

import ast
import dataclasses
import inspect
import json
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib import metadata
from typing import get_args

import jupytext
import pytest
import typer
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import ratingbook
from ratingbook.cli import app
from ratingbook.display.notebook import sources
from ratingbook.output.book import plain_markdown
from ratingbook.settings import schema
from ratingbook.topics import CHAPTERS
from support import ROOT

PACKAGE = ROOT / "src" / "ratingbook"
SHARED = ["errors", "wording", "limits"]
LAYERS = ["methods", "published", "reading", "settings", "bank", "study", "topics", "verdicts"]
LAYERS += ["api", "display", "output", "cli"]
MAY_IMPORT = {layer: {*SHARED, *LAYERS[:place]} for place, layer in enumerate(LAYERS)}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    names = {
        name
        for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]
        for name in imports(path)
    }
    assert names
    assert {x.split(".")[1] for x in names if x.startswith("ratingbook.")} <= MAY_IMPORT[layer] | {
        layer,
        "__version__",
    }
    if layer == "methods":
        assert not {x.split(".")[0] for x in names} & {
            "matplotlib",
            "pathlib",
            "os",
            "pyarrow",
            "yaml",
        }


def test_no_modules_import_each_other_in_a_circle():
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
        if path.stem != "__init__"
    }
    graph = {
        name: {x for full in imports(path) for x in (full, full.rpartition(".")[0]) if x in modules}
        for name, path in modules.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)


def test_every_package_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {canonicalize_name(Requirement(x).name) for x in project["dependencies"]}
    tops = {name.partition(".")[0] for path in PACKAGE.rglob("*.py") for name in imports(path)}
    providers = metadata.packages_distributions()
    for name in tops - sys.stdlib_module_names - {"ratingbook"}:
        assert declared & set(map(canonicalize_name, providers[name])), name


@pytest.mark.slow
def test_a_run_on_counts_loads_nothing_heavy(tmp_path):
    code = (
        "import sys, ratingbook.cli; assert 'numpy' not in sys.modules; import pandas, "
        "ratingbook as r;"
        "r.run(r.Study(pandas.DataFrame(dict(grade=[1, 2], obligors=99, defaults=[1, 5], "
        "pd=[.01, .05]))), '.');"
        "print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert not {"scipy.stats", "statsmodels", "matplotlib", "sphinx"} & set(done.stdout.split())


def setting_names(block, prefix=""):
    for name, field in block.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if hasattr(kind, "model_fields"):
                yield from setting_names(kind, f"{prefix}{name}.")


def public_surface():
    """The parameters of each function, notebook and command, and the fields of each result."""
    members = {name: getattr(ratingbook, name) for name in ratingbook.__all__}
    del members["methods"]
    members |= {f"methods.{x}": getattr(ratingbook.methods, x) for x in ratingbook.methods.__all__}
    members |= {
        f"Study.{x}": getattr(ratingbook.Study, x) for x in dir(ratingbook.Study) if x[0] != "_"
    }
    surface = {
        f"notebook {x}": [f"{k}={v}" for k, v in sources.defaults(x).items()]
        for x in sources.NOTEBOOKS
    }
    for name, command in typer.main.get_command(app).commands.items():
        surface[f"command {name}"] = sorted(x for each in command.params for x in each.opts)
    surface["settings"] = sorted(setting_names(schema.Bank))
    for name, member in members.items():
        if inspect.isclass(member) and issubclass(member, Exception):
            surface[name] = [member.__base__.__name__]
            continue
        signature = inspect.signature(member, eval_str=True)
        surface[name] = [
            f"{x.replace(annotation=x.empty)} ({x.kind.description})"
            for x in signature.parameters.values()
        ]
        if dataclasses.is_dataclass(result := signature.return_annotation):
            surface[f"result of {name}"] = [field.name for field in dataclasses.fields(result)]
    return surface | {
        f"table {name}": list(table) for name, table in ratingbook.Study.demo().tables().items()
    }


def test_a_test_file_is_named_for_the_module_that_it_tests():
    """``tests/a/test_b.py`` and ``tests/a/test_b_more.py`` test ``ratingbook.a.b``."""
    about_the_whole = {"book", "package", "trials"}
    for path in (ROOT / "tests").rglob("test_*.py"):
        folder = path.parent.relative_to(ROOT / "tests")
        if not about_the_whole & set(folder.parts[:1]):
            modules = [module.stem for module in (PACKAGE / folder).iterdir()]
            assert any(f"{path.stem}_".startswith(f"test_{name}_") for name in modules), path


@pytest.mark.parametrize("layer", ["methods", "study", "topics", "verdicts"])
def test_each_chapter_has_its_room(layer):
    assert set(CHAPTERS) <= {path.stem for path in (PACKAGE / layer).iterdir()}


@pytest.fixture(scope="module")
def surface():
    return public_surface()


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["", "release_1_1", "release_1_2", "release_1_3"])
def test_everything_that_was_released_is_still_there(folder, surface):
    released = json.loads((ROOT / "tests" / "released" / folder / "surface.json").read_bytes())
    assert {
        name: [x for x in surface.get(name, []) if x in items] for name, items in released.items()
    } == released


@pytest.mark.parametrize("name", sources.NOTEBOOKS)
def test_the_stored_notebook_matches_its_source(name):
    source, stored = (jupytext.read(ROOT / "book" / f"{name}.{end}") for end in ("md", "ipynb"))
    plain_markdown.restore(stored)
    cells = [
        [(x.cell_type, x.source, x.metadata.get("tags")) for x in each.cells]
        for each in (source, stored)
    ]
    assert cells[0] == cells[1], "run `make notebooks`"
    assert sum("parameters" in (tags or ()) for _, _, tags in cells[0]) == 1


def test_the_kind_of_each_reason_fits_its_wording():
    """A form writes "it needs ..." for a need, and leaves any other reason as it stands."""
    for path in PACKAGE.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_reason = getattr(getattr(call, "func", None), "id", "") in ("NotAssessed", "Reason")
            if is_reason and isinstance(call.args[0], ast.Constant | ast.JoinedStr):
                is_a_need = ast.unparse(call.args[0]).lstrip("f'\"").startswith("needs")
                assert is_a_need != ("OBSTACLE" in ast.unparse(call)), f"{path}:{call.lineno}"
