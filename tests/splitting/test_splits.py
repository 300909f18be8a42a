import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import make_params
from lungsound.core.errors import InputError
from lungsound.splitting.roles import assign_roles


def corpus(patients, seed=0):
    rng = np.random.default_rng(seed)
    owner = np.repeat(np.arange(patients), rng.integers(1, 9, patients))
    return pd.DataFrame(
        {
            "item": [f"i{n}" for n in range(len(owner))],
            "patient": owner.astype(str),
            "label": rng.choice(["normal", "crackle", "wheeze"], len(owner)),
            "split": np.where(owner % 3, "train", "test"),
        }
    )


def roles(items, training=(), **changes):
    params = make_params(training)
    return assign_roles(items, params.split.model_copy(update={"folds": 3} | changes), params.train)


@settings(max_examples=15)
@given(
    st.integers(9, 30),
    st.integers(0, 99),
    st.sampled_from(["official", "patient_folds", "train_folds"]),
)
def test_no_patient_has_two_roles_and_each_item_is_tested_at_most_once(patients, seed, protocol):
    items = corpus(patients, seed)
    splits = roles(items, protocol=protocol, seed=seed)
    assert (splits.groupby(["fold", "patient"])["role"].nunique() == 1).all()
    assert (splits.groupby("fold")["role"].nunique() == 3).all()
    sides = {"official": ["test"], "train_folds": ["train"], "patient_folds": ["train", "test"]}
    expected = items.loc[items["split"].isin(sides[protocol]), "item"]
    assert sorted(splits.loc[splits["role"] == "test", "item"]) == sorted(expected)


def test_tuning_folds_never_touch_the_official_test_part():
    items = corpus(20)
    used = set(roles(items, protocol="train_folds")["item"])
    assert used == set(items.loc[items["split"] == "train", "item"])


def test_validation_takes_its_share_of_patients_and_of_each_class():
    items = corpus(90)
    training = items.assign(role=roles(items)["role"]).query("split == 'train'")
    held_out = training["role"] == "validation"
    assert training.loc[held_out, "patient"].nunique() == 12
    assert held_out.groupby(training["label"]).mean().tolist() == pytest.approx([0.2] * 3, abs=0.02)


def test_the_seed_decides_the_validation_patients():
    items = corpus(30)
    assert roles(items, seed=1).equals(roles(items, seed=1))
    assert not roles(items, seed=1).equals(roles(items, seed=2))


def test_too_few_patients_name_the_param_to_change():
    with pytest.raises(InputError, match=r"Lower split\.folds"):
        roles(corpus(2), protocol="patient_folds")


@pytest.mark.parametrize("protocol", ["patient_folds", "random"])
def test_one_hold_out_takes_its_share(protocol):
    splits = roles(corpus(100), protocol=protocol, holdout=0.3)
    assert set(splits["fold"]) == {0}
    assert (splits["role"] == "test").mean() == pytest.approx(0.3, abs=0.02)


def test_a_rare_class_reaches_every_fold_that_it_can():
    items = corpus(100).assign(label=lambda t: np.where(t["patient"].map(int) < 20, "a", "b"))
    tested = roles(items, protocol="patient_folds", folds=20).query("role == 'test'").merge(items)
    assert (tested.groupby("fold")["label"].nunique() == 2).all()


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(2, 10))
def test_a_random_split_gives_each_fold_its_share_of_every_stratum(seed, folds):
    items = corpus(60, seed)
    items["sex"], items["age"] = items["patient"].map(int) % 2, items["patient"].map(float)
    splits = roles(
        items, protocol="random", folds=folds, seed=seed, stratify=["label", "Sex", "age"]
    )
    tested = splits.query("role == 'test'").merge(items)
    assert sorted(tested["item"]) == sorted(items["item"])
    for strata in (["label"], ["label", "sex"], ["label", "sex", "quartile"]):
        groups = (
            tested.assign(quartile=pd.qcut(tested["age"], 4, labels=False)).groupby(strata).ngroup()
        )
        counts = pd.crosstab(groups, tested["fold"])
        assert (counts.max(axis=1) - counts.min(axis=1) <= 1).all()
    assert (splits.groupby(["fold", "patient"])["role"].nunique() > 1).any()


def test_a_tables_own_validation_rows_are_kept_as_they_are():
    items = corpus(9)
    items.loc[items["patient"] == "1", "split"] = "validation"
    assert list(roles(items)["role"]) == list(items["split"])


@pytest.mark.parametrize(
    ("training", "share"),
    [
        ({"train.select": "validation"}, 0.2),
        ({"train.select": "last", "train.patience": 3}, 0.2),
        ({"train.select": "last"}, 0),
        ({"train.select": "test", "train.patience": 3}, 0),
        ({"train.select": "snapshots", "train.schedule": "restarts"}, 0),
    ],
)
def test_auto_holds_patients_out_only_where_they_choose_an_epoch(training, share):
    items = corpus(40)
    assert roles(items, training, validation="auto").equals(roles(items, validation=share))
