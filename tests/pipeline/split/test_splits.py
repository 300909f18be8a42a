import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import make_params
from lungsound.core.errors import InputError
from lungsound.pipeline.split.roles import assign_roles


def corpus(patients, seed=0):
    rng = np.random.default_rng(seed)
    owner = np.repeat(np.arange(patients), rng.integers(1, 9, patients))
    return pd.DataFrame(
        {
            "item": [f"i{n}" for n in range(len(owner))],
            "patient": owner.astype(str),
            "label": rng.choice(["normal", "crackle", "wheeze"], len(owner)),
            "split": np.where(owner % 3, "train", "test"),
            "device": rng.choice(["a", "b", "c"], patients)[owner],
        }
    )


def roles(items, training=None, **changes):
    params = make_params(training or {"train.select": "validation"})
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


@pytest.mark.parametrize(
    "changes",
    [{"protocol": "train_folds"}]
    + [{"protocol": name, "part": "train"} for name in ("patient_folds", "device_folds", "random")],
)
def test_tuning_folds_never_touch_the_official_test_part(changes):
    items = corpus(20)
    assert set(roles(items, **changes)["item"]) == set(items.loc[items["split"] == "train", "item"])


@settings(max_examples=10)
@given(st.integers(0, 99))
def test_device_folds_test_each_device_on_patients_and_devices_that_are_not_trained_on(seed):
    items = corpus(30, seed)
    items.loc[::17, "device"] = "d"  # some patients have two
    splits = roles(items, protocol="device_folds", validation=0).merge(items[["item", "device"]])
    assert sorted(splits.loc[splits["role"] == "test", "item"]) == sorted(items["item"])
    for _, fold in splits.groupby("fold"):
        tested, trained = (fold[fold["role"] == role] for role in ("test", "train"))
        assert tested["device"].nunique() == 1
        assert set(trained["item"]) == set(items["item"][~items["patient"].isin(tested["patient"])])


def test_one_device_has_folds_only_if_another_corpus_trains():
    items = corpus(6).assign(device="a")
    with pytest.raises(InputError, match="nothing to train on while it tests a"):
        roles(items, protocol="device_folds")
    others = pd.DataFrame({"item": ["x", "y", "z"], "patient": "p", "device": ["a", "b", "a"]})
    pooled = pd.concat([items, others.assign(split=["also", "also", "unlabelled"])])
    found = roles(pooled, protocol="device_folds", validation=0).set_index("item")["role"]
    assert dict(found[found != "test"]) == {"y": "train", "z": "unlabelled"}


@pytest.mark.parametrize("protocol", ["official", "patient_folds", "random"])
def test_pooled_items_train_in_every_fold_and_move_no_other_items_role(protocol):
    items = corpus(20)
    others = corpus(9, 1).assign(split="also", item=lambda t: "x:" + t["item"], patient="x:1")
    splits = roles(pd.concat([items, others], ignore_index=True), protocol=protocol)
    is_pooled = splits["item"].isin(others["item"])
    assert list(splits.loc[is_pooled, "role"]) == ["train"] * len(others) * splits["fold"].nunique()
    assert splits[~is_pooled].reset_index(drop=True).equals(roles(items, protocol=protocol))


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
