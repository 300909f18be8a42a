import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import recall_score

from helpers import REAL_DATA, needs_real_data, random_predictions
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.evaluation.params import EvaluateParams
from lungsound.evaluation.subgroups import groups_of, make_up, subgroup_scores

TASK, PARAMS = ICBHI_TASKS["cycles4"], EvaluateParams(resamples=500, seed=0)


def with_people(table):
    number = table["patient"].astype(int)
    return table.assign(sex=np.array(["F", "M", None])[number % 3], age=4.0 * number, bmi=np.nan)


def plain_as(table):
    recalls = (
        recall_score(table.label, table.predicted, labels=own, average="micro")
        for own in (TASK.abnormal, ["normal"])
    )
    return 50 * sum(recalls)


def test_a_bound_belongs_to_the_group_above_and_a_child_has_no_bmi_group():
    people = pd.DataFrame(
        {"age": [5.9, 17.9, 18, 59.9, 60, None], "bmi": [20, 20, 18.4, 18.5, 25, 30], "sex": None}
    )
    groups = groups_of(people).astype(object).fillna("")
    assert list(groups["age"]) == ["under 6", "6 to 17", "18 to 59", "18 to 59", "60 and over", ""]
    assert list(groups["bmi"]) == ["", "", "underweight", "normal weight", "overweight", "obese"]


def test_groups_are_scored_as_scikit_learn_does_and_unknown_ones_are_counted():
    seeds = [with_people(random_predictions(seed, 400)).assign(seed=seed) for seed in (4, 7)]
    found = subgroup_scores(pd.concat(seeds), TASK, PARAMS)
    assert list(found) == ["sex", "age"]
    female, male = (np.mean([plain_as(own[own.sex == sex]) for own in seeds]) for sex in "FM")
    by_sex = found["sex"]
    assert by_sex["groups"]["female"]["scores"]["as"] == pytest.approx(female, abs=0.006)
    assert (by_sex["groups"]["male"]["items"], by_sex["groups"]["male"]["patients"]) == (140, 7)
    assert by_sex["items_without"] == 120
    assert by_sex["largest_gap"]["as"] == pytest.approx(abs(female - male), abs=0.011)
    assert by_sex["largest_gap"]["interval_95"][0] < 0


def test_a_real_gap_has_an_interval_clear_of_zero_and_one_patient_gives_none():
    table = with_people(random_predictions(items=400))
    table["predicted"] = table["label"].where(table["sex"] == "M", table["predicted"])
    gap = subgroup_scores(table, TASK, PARAMS)["sex"]["largest_gap"]
    assert (gap["best"], gap["worst"]) == ("male", "female")
    assert 0 < gap["interval_95"][0] < gap["as"] < gap["interval_95"][1]
    two = table[table["patient"].isin(["0", "1"])]
    assert subgroup_scores(two, TASK, PARAMS)["sex"]["largest_gap"]["interval_95"] == [None, None]
    without_abnormal = table[(table["sex"] == "M") | (table["label"] == "normal")]
    assert subgroup_scores(without_abnormal, TASK, PARAMS)["sex"]["largest_gap"] is None


@needs_real_data
def test_icbhis_adults_give_xus_tables_4_to_7():
    corpus = read_icbhi(REAL_DATA / "icbhi")
    found = make_up(corpus.items, corpus.task)
    assert {
        attribute: [[own[kind] for own in groups.values()] for kind in ("normal", "abnormal")]
        for attribute, groups in found["adults"].items()
    } == {
        "sex": [[929, 2018], [1065, 1992]],
        "age": [[500, 2447], [448, 2609]],
        "bmi": [[135, 767, 1393, 652], [596, 728, 1143, 590]],
    }
    table_7 = {
        "underweight": [7, 80, 0, 48, 0, 427, 0, 169],
        "normal weight": [225, 115, 76, 351, 238, 37, 105, 348],
        "overweight": [16, 259, 56, 1062, 15, 142, 2, 984],
        "obese": [0, 227, 120, 305, 0, 206, 88, 296],
    }
    for bmi, row in table_7.items():
        assert row == [
            found["adults_crossed"].get(f"{sex}, {age}, {bmi}", {kind: 0})[kind]
            for kind in ("normal", "abnormal")
            for sex in ("female", "male")
            for age in ("18 to 59", "60 and over")
        ]
