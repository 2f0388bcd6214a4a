"""Every public method keeps the same promises, tried on the call in its own docstring."""

import dataclasses
import doctest
import inspect

import numpy as np
import pandas as pd
import pytest

from ratingbook import InputError, methods
from ratingbook.output.book.method_index import ILLUSTRATION, INDEX, QUOTED

each_method = pytest.mark.parametrize("name", methods.__all__)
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


def test_the_namespace_and_the_api_page_hold_the_same_names():
    listed = [x.__name__ for functions in methods._BY_QUESTION.values() for x in functions]
    visible = [name for name in vars(methods) if not name.startswith("_")]
    assert sorted(listed) == sorted(visible) == sorted(methods.__all__)


def test_the_index_names_only_public_methods():
    allowed = {ILLUSTRATION, QUOTED, *(getattr(methods, name) for name in methods.__all__)}
    assert {function for rows in INDEX.values() for _, _, function in rows} <= allowed
