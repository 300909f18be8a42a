"""`data.keep`, `data.drop` and `data.merge`, against the same choice made with pandas."""

import pytest

from helpers import open_data
from lungsound.core.errors import InputError


@pytest.fixture(scope="module")
def chosen(demo_folder, tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    return lambda **data: open_data(cache, name="icbhi", path=str(demo_folder), **data)


@pytest.mark.parametrize(
    ("keep", "query"),
    [
        ("age >= 30", "age >= 30"),
        (["Age>30", "age < 70.5"], "30 < age < 70.5"),
        ("device = meditron | AKGC417L", "device in ['Meditron', 'AKGC417L']"),
        (["sex != F", "wheeze == 0"], "sex != 'F' and wheeze == 0"),
    ],
)
def test_items_are_kept_by_value_or_range(chosen, keep, query):
    corpus, expected = chosen(keep=keep), chosen().items.query(query)
    assert 0 < len(expected) < 180
    assert list(corpus.items["item"]) == list(expected["item"])
    assert list(corpus.audio) == list(expected["recording"].unique())


def test_labels_are_dropped_and_merged_and_the_scores_say_so(chosen):
    corpus = chosen(drop="Both", merge="quiet = normal | crackle")
    expected = chosen().items.query("label != 'both'")["label"] == "wheeze"
    assert list(corpus.items["label"]) == ["wheeze" if w else "quiet" for w in expected]
    assert (corpus.task.classes, corpus.task.normal) == (("quiet", "wheeze"), "quiet")
    assert corpus.description.endswith("without both, quiet = normal | crackle")


def test_a_merge_takes_what_the_one_before_it_left(chosen):
    corpus = chosen(merge=["crackle = both", "abnormal = crackle | wheeze"])
    assert corpus.task.classes == ("normal", "abnormal")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"keep": "weigth > 1"}, "names weigth, but the columns are item,"),
        ({"keep": "device = Littmann"}, "device is only ever AKGC417L"),
        ({"keep": "device > 1"}, "'AKGC417L' there is no number"),
        ({"keep": "age > 200"}, "after data.keep.* are: none"),
        ({"drop": "wheezes"}, "names wheezes, but the labels are normal,"),
        ({"drop": "normal"}, "need.* normal"),
        (
            {"merge": ["a = both | wheeze", "b = both"]},
            "names both, but the labels are normal, crackle, a",
        ),
    ],
)
def test_a_choice_that_cannot_be_meant_is_refused(chosen, data, message):
    with pytest.raises(InputError, match=message):
        chosen(**data)
