"""Every public method keeps the same promises, tried on the call in its own docstring."""

import ast
import dataclasses
import doctest
import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ratingbook import InputError, NotAssessed, Study, methods, run
from ratingbook.topics import CHAPTERS
from ratingbook.topics.catalogue import PLACES, SHARED_COLUMNS, TOPICS, UNTAUGHT_METHODS
from support import RMH

each_method = pytest.mark.parametrize("name", [x for x in methods.__all__ if x.islower()])
BAD_ENTRIES = {
    "obligors": [-1, np.nan],
    "defaults": [-1, 1e9],
    "pds": [-0.1, 1.2, np.nan],
    "p_values": [-0.1, 1.2, np.nan],
    "default_rates": [-0.1, 1.2],
    "profile": [-1, np.nan],
    "overrides": [-1, np.nan],
    "migrations": [-1, np.nan],
    "days": [-1, np.nan],
    "risk": [np.nan],
}
FRACTIONS = {"level", "confidence", "power", "share", "large", "mean_pd", "initial_auc", "lgd"}
OWN_LENGTH = {"pd_multiples", "accuracy_ratios"}


def example(name):
    """The method, and the arguments with which its docstring calls it."""
    method, calls = getattr(methods, name), []

    def recording(*args, **options):
        calls.append(inspect.signature(method).bind(*args, **options).arguments)
        return method(*args, **options)

    names = vars(inspect.getmodule(method)) | {name: recording}
    for line in doctest.DocTestParser().get_examples(method.__doc__):
        exec(line.source, names)
    return method, calls[0]


def with_shuffled_index(value, random):
    if isinstance(value, dict):
        return {name: with_shuffled_index(x, random) for name, x in value.items()}
    if not isinstance(value, list | pd.DataFrame):
        return value
    labelled = pd.Series(value) if np.ndim(value) == 1 else pd.DataFrame(value)
    return labelled.set_axis(random.permutation(len(value)) + 1)


def contents(result):
    if dataclasses.is_dataclass(result):
        return {name: contents(value) for name, value in vars(result).items()}
    return result.to_dict("split") if isinstance(result, pd.DataFrame) else result


@each_method
def test_the_docstring_has_parameters_and_an_example(name):
    method, _ = example(name)
    described = method.__doc__.partition("Parameters\n")[2].partition("Examples\n")[0]
    assert all(parameter in described for parameter in inspect.signature(method).parameters)
    assert doctest.DocTestParser().get_examples(method.__doc__)[-1].want


@each_method
def test_the_docstring_names_its_sources_and_its_errors(name):
    method, given = example(name)
    raises, _, references = method.__doc__.partition("    Raises\n")[2].partition(
        "    References\n"
    )
    assert "InputError" in raises
    assert references.partition("Examples")[0].strip(" -\n")
    if "raise NotAssessed" in inspect.getsource(method):
        assert "NotAssessed" in raises
    counts = {"obligors", "defaults", "profile", "overrides", "migrations", "matrix"} & given.keys()
    try:
        method(**given | {key: np.zeros_like(given[key]) for key in counts})
    except (InputError, NotAssessed) as error:
        assert type(error).__name__ in raises


@each_method
def test_an_example_passes_obligors_and_defaults_by_keyword(name):
    examples = doctest.DocTestParser().get_examples(getattr(methods, name).__doc__)
    for call in ast.walk(ast.parse("".join(each.source for each in examples))):
        if isinstance(call, ast.Call) and getattr(call.func, "id", None) in methods.__all__:
            parameters = list(inspect.signature(getattr(methods, call.func.id)).parameters)
            assert not {"obligors", "defaults"} & set(parameters[: len(call.args)])


@each_method
def test_series_with_a_shuffled_index_give_what_lists_give(name):
    method, given = example(name)
    labelled = with_shuffled_index(given, np.random.default_rng(1))
    np.testing.assert_equal(contents(method(**labelled)), contents(method(**given)))


@each_method
def test_bad_arguments_are_refused(name):
    method, given = example(name)
    fractions = FRACTIONS & inspect.signature(method).parameters.keys()
    changes = [{key: bad} for key in fractions for bad in (-0.1, 95, np.nan)]
    lists = [key for key, x in given.items() if isinstance(x, list) and key not in OWN_LENGTH]
    for key, value in given.items():
        for bad in BAD_ENTRIES.get(key, []):
            spoiled = np.array(value, dtype=float)
            spoiled.flat[0] = bad
            changes.append({key: spoiled})
        if key in lists and len(lists) > 1:
            changes.append({key: [*value, value[-1]]})
        if isinstance(value, dict):
            changes.append({key: value | {"short": [1]}})
        if isinstance(value, pd.DataFrame):
            changes.append({key: value.iloc[:, :0]})
        if isinstance(value, float):
            changes.append({key: np.nan})
    assert changes
    for change in changes:
        with pytest.raises(InputError):
            method(**given | change)


@each_method
def test_a_result_is_public_and_short_in_a_notebook(name):
    method, given = example(name)
    assert "numpy" not in str(inspect.signature(method))  # `help` spells out no kinds of array
    if dataclasses.is_dataclass(result := method(**given)):
        assert getattr(methods, type(result).__name__) is type(result)
        assert len(repr(result)) < 330
        assert all(f"<th>{x.name}</th>" in result._repr_html_() for x in dataclasses.fields(result))
        assert len(result.to_frame())


@each_method
def test_a_swap_of_obligors_and_defaults_is_named(name):
    method, given = example(name)
    if {"obligors", "defaults"} <= given.keys():
        with pytest.raises(InputError, match=r"swapped|holds a 0"):
            method(**given | {"obligors": given["defaults"], "defaults": given["obligors"]})
    else:
        assert "obligors" not in given or "defaults" not in inspect.signature(method).parameters


@each_method
def test_one_entry_with_more_defaults_than_obligors_points_to_the_order(name):
    method, given = example(name)
    if {"obligors", "defaults"} <= given.keys():
        defaults = np.array(given["defaults"], dtype=float)
        defaults.flat[0] = np.ravel(given["obligors"])[0] + 1
        with pytest.raises(InputError, match="order of the arguments"):
            method(**given | {"defaults": defaults})


def test_the_topics_are_the_chapters_and_name_every_public_method():
    assert [topic.name for topic in TOPICS] == ["data", *CHAPTERS]
    declared = {place.function for place in PLACES if place.is_public} | set(UNTAUGHT_METHODS)
    assert declared == {getattr(methods, name) for name in methods.__all__ if name.islower()}


def test_no_table_or_column_is_declared_twice():
    tables = [table.name for topic in TOPICS for table in topic.tables]
    columns = [*SHARED_COLUMNS, *(name for topic in TOPICS for name in topic.columns)]
    assert len(tables) == len(set(tables))
    assert len(columns) == len(set(columns))


def test_a_label_stays_text_in_a_notebook():
    curve = methods.logistic_pd_curve([900, 100], [9, 10], grades=["<a>", "<b>"])
    assert "&lt;b&gt;" in curve._repr_html_()
    assert "<b>" not in curve._repr_html_()


def test_each_interval_is_named_for_its_measure():
    result = methods.auc([1, 2], defaults=[5, 25], obligors=[500, 500])
    reach = stats.norm.ppf(0.95) * result.auc_se * np.array([-1, 1])
    assert result.auc_interval(0.9) == pytest.approx(result.auc + reach)
    assert result.accuracy_ratio_interval(0.9) == pytest.approx(result.accuracy_ratio + 2 * reach)
    assert result.interval(0.9) == result.accuracy_ratio_interval(0.9)


def test_a_flat_list_is_what_it_plainly_means():
    n, d = [400, 500, 600], [4, 15, 6]
    years = methods.long_run_default_rates(obligors=n, defaults=d)
    assert years[["periods", "long_run_default_rate"]].iloc[0].tolist() == pytest.approx(
        [3, 0.05 / 3]
    )
    pd.testing.assert_frame_equal(
        methods.grade_order_test(n, d), methods.grade_order_test([n], [d])
    )


def test_a_grade_can_be_named_wherever_a_position_is_taken():
    n, d, names, moves = [900, 500, 100], [3, 9, 10], ["A", "B", "C"], 5 * np.eye(3) + 1
    assert methods.logistic_pd_curve(n, d, anchor="3").anchor == 2
    assert methods.logistic_pd_curve(n, d, anchor=2, grades=names).anchor_grade == "C"
    assert methods.extrapolate_pds(n, d, booked="B", grades=names)["booked"].sum() == 2
    left = methods.override_restrictions(moves, threshold="B", min_notches=1, grades=names)
    assert left["overrides"][1] == 2
    assert methods.shadow_rating_analysis([1, 2, 3], ["C", "B", "A"], grades=names).powerstat == -1
    assert set(methods.migration_z_tests(moves, grades=names)["to_grade"]) == set(names)
    assert list(methods.power_curves(n, [0.01] * 3, [2], grades=names)) == names
    with pytest.raises(InputError, match="a label or a position"):
        methods.logistic_pd_curve(n, d, anchor=2, grades=["1", "2", "3"])
    with pytest.raises(InputError, match='"D" is not a grade'):
        methods.logistic_pd_curve(n, d, anchor="D", grades=names)


def test_a_study_gives_every_table_that_a_run_writes(tmp_path):
    study = Study(RMH)
    run(study, tmp_path)
    assert {x.stem for x in (tmp_path / "tables").iterdir()} == set(study.tables())
    for name in ("findings", "opinion"):
        written = pd.read_csv(tmp_path / "tables" / f"{name}.csv")
        assert study.table(name)["statement"].tolist() == written["statement"].tolist()
