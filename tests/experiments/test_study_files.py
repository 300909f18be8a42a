"""Studies up to the point of running: their files, overrides, arms and tables."""

import re

import pytest
from dvc.utils.hydra import apply_overrides
from hypothesis import given
from hypothesis import strategies as st

from helpers import DEFAULTS, ROOT, lungsound, write_params
from lungsound.core.errors import InputError
from lungsound.core.params_file import read_mapping
from lungsound.core.tables import as_csv
from lungsound.experiments.arms import plan
from lungsound.experiments.overrides import Override, for_dvc, overlaid, parse_override
from lungsound.experiments.results import (
    Estimate,
    ResultRow,
    Results,
    as_frame,
    as_latex,
    as_markdown,
    as_text,
)
from lungsound.experiments.study import read_study, shipped_studies

ARMS = {
    "augmentations": 8, "biocas": 4, "calibration": 5, "deep-features": 6, "fairness": 3,
    "features": 7, "flipping": 12, "hyperparameters": 6, "leakage": 4, "lung-transfer": 6,
    "methods": 16,
    "methods-disease": 16, "preprocessing": 10, "pretraining-source": 16, "segment-length": 6,
    "transfer": 1,
}  # fmt: skip


def planned(name, *flags, only=()):
    arms = plan(
        read_study(shipped_studies()[name]), DEFAULTS, list(map(parse_override, flags)), only
    )
    return {own.name: own.values for own in arms}


def study_of(text, folder):
    (folder / "s.yaml").write_text(text)
    return read_study(folder / "s.yaml")


@pytest.mark.parametrize("name", shipped_studies())
def test_a_shipped_studys_arms_differ_on_the_demo_and_the_papers_data(name):
    study = read_study(shipped_studies()[name])
    theirs = overlaid({}, study.paper.params if study.paper else {})
    for overrides in ([], [Override(None, key, value) for key, value in theirs.items()]):
        assert len({repr(own.values) for own in plan(study, DEFAULTS, overrides)}) == ARMS[name]


@pytest.mark.parametrize("name", sorted(set(ARMS) - {"features", "deep-features"}))
def test_arms_still_differ_under_another_recipe(name, capsys):
    study = read_study(shipped_studies()[name]).model_copy(update={"recipe": "default"})
    assert len(plan(study, DEFAULTS, [])) == ARMS[name]
    assert not capsys.readouterr().err


def test_overrides_reach_all_arms_or_those_named_and_one_that_undoes_the_study_is_told(capsys):
    arms = planned(
        "features", "train.momentum=1e-5", "l-*:model.options.width=4", "r-mel:seeds=[1,2]"
    )
    assert {own["train.momentum"] for own in arms.values()} == {1e-5}
    assert arms["l-mel"]["model.options"] == {"width": 4}
    assert (arms["r-mel"]["model.options"], arms["r-mel"]["seeds"]) == ({"outputs": 1000}, [1, 2])
    assert not capsys.readouterr().err
    planned("segment-length", "segment.seconds=2")
    assert "the study varies segment.seconds" in capsys.readouterr().err


def test_stand_ins_apply_on_the_demo_alone():
    assert planned("biocas")["task-1-1"]["task"] == "cycles2"
    for flag in ("data.name=sprsound", "*:data.name=sprsound"):
        assert planned("biocas", flag)["task-1-1"]["task"] == "events2"


def test_a_source_arm_keeps_its_own_corpus_and_comes_with_the_arm_that_needs_it(capsys):
    flags = ("data.name=table", "data.path=~/my study.csv", "split.protocol=patient_folds")
    source, target = planned("pretraining-source", *flags, only=["resnet18-icbhi*"]).values()
    assert [source[key] for key in ("data.name", "data.path", "split.protocol")] == [
        "icbhi",
        None,
        "official",
    ]
    assert (target["data.path"], target["split.protocol"]) == ("~/my study.csv", "patient_folds")
    assert "split.protocol does not apply to arms that have their own" in capsys.readouterr().err
    on_icbhi = planned("pretraining-source", "data.name=icbhi", "data.path=here")
    assert {own["data.path"] for own in on_icbhi.values()} == {"here"}


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("train.epochs", "write KEY=VALUE"),
        ("train.epoch=1", "and 1 more: unknown key train.epoch. Did you mean train.epochs?"),
        ("train=1", "train must be a section"),
        ("method.x=1", "method is"),
        ("task=events7", "this corpus has cycles4"),
        ("seeds=1,2", "several values"),
        ("seeds=[1,2", "check its brackets"),
        ("resnet:train.epochs=1", "no arm is named resnet"),
    ],
)
def test_a_bad_override_is_one_message_for_all_arms(flag, message):
    with pytest.raises(InputError, match=re.escape(message)) as raised:
        planned("leakage", flag)
    assert len(str(raised.value).splitlines()) == 1


texts = st.text(st.sampled_from("a 1,.:=[]{}()'\"\\/~#é$?-"), max_size=8) | st.sampled_from(
    ["null", "True", "${x}", "1e3", "inf"]
)
scalars = st.none() | st.booleans() | st.integers() | st.floats(-9, 9) | texts


@given(scalars | st.lists(scalars, max_size=3) | st.dictionaries(st.sampled_from("xy"), scalars))
def test_any_value_reaches_dvcs_params_as_it_is(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_text("a:\n  options: {old: 1}\n")
    apply_overrides(path, [own.partition("=")[2] for own in for_dvc({"a.options": value})])
    assert read_mapping(path) == {"a": {"options": value}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("about: x", "arms is missing. Add it; docs/outputs.md"),
        ("arms:", "arms is"),
        ("arms: [a, b]", "arms is"),
        ("arms: {a: {param: {}}}", "Did you mean arms.a.params?"),
        ("arms: {a: {method: cotuning}}", "unknown key arms.a.method"),
        ("paper: {sorce: x}\narms: {a: }", "Did you mean paper.source?"),
        ("arms: {a: {start_from: b}, b: }", "must name an arm above it"),
        ("arms: {a b: , A-b: }", "too much alike"),
        ("arms: {'1': , 1: }", "one name twice"),
        ("arms: {'--': }", "with a letter or digit"),
        ("scores: [auc]\narms: {a: }", "it must name only se, sp"),
        ("arms: {a: {paper: {as: '58,3'}}}", "arms.a.paper.as is '58,3'"),
        ("arms: &a {a: *a}", "Check its aliases"),
        ("arms: " + "[" * 5000, "not valid YAML"),
    ],
    ids=lambda text: text[:30],
)
def test_a_faulty_file_is_explained(text, message, tmp_path):
    with pytest.raises(InputError, match=rf"s\.yaml.*{re.escape(message)}"):
        study_of(text, tmp_path)


def test_keys_may_be_dotted_or_nested_and_an_arm_may_be_a_number_or_empty(tmp_path, capsys):
    text = "arms:\n  0.1: {params: {train: {lr: 1e-1}}}\n  b: {params: {train.lr: 0.1}}\n  no:\n"
    first, second, third = plan(study_of(text, tmp_path), DEFAULTS, [])
    assert (first.name, first.values) == ("0.1", second.values)
    assert (third.name, third.values) == ("no", DEFAULTS)
    assert "the arms 0.1 and b have the same params" in capsys.readouterr().err


def test_the_documented_example_is_a_study(tmp_path):
    (text,) = re.findall(
        r"```yaml\n(.*?)```", (ROOT / "docs" / "outputs.md").read_text(), re.DOTALL
    )
    assert len(plan(study_of(text, tmp_path), DEFAULTS, [])) == 3


def test_a_dry_run_lists_the_arms_and_writes_nothing(tmp_path):
    write_params(tmp_path)
    result = lungsound(tmp_path, "study", "calibration", "--dry-run")
    assert re.search(r"calibration-Meditron +calibration.reference=\[Meditron\]", result.stdout)
    assert "add: -S data.name=icbhi" in result.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["params.yaml"]


def test_an_arms_name_stays_text_in_every_table():
    row = ResultRow(
        "=a|b_c & 5% <i>", {"as": 58.29}, {"as": Estimate(51.26, 47, 55, 1.2)}, "e", "synthetic"
    )
    results = Results("t", ["as"], [row, ResultRow("lost", {}, has_failed=True)], "Someone")
    assert r"| =a\|b_c \& 5% \<i\> | 51.3 ± 1.2 (47.0 to 55.0) | 58.29 " in as_markdown(results)
    assert r"=a\textbar{}b\_c \& 5\% \textless{}i\textgreater{} & 51.3 $\pm$" in as_latex(results)
    assert "'=a|b_c & 5% <i>,e,False,51.26,47.0,55.0,1.2,58.29,synthetic" in as_csv(
        as_frame(results)
    )
    assert all(
        "synthetic" in f(results) and "failed" in f(results) for f in (as_markdown, as_latex)
    )


def test_the_flags_can_be_copied_from_the_terminal():
    results = Results("t", ["as"], [ResultRow("a", {})], None, "-S 'seeds=[0,1]' --only 'r*'")
    assert "Run with -S 'seeds=[0,1]' --only 'r*'." in as_text(results)


def test_arms_under_different_protocols_share_one_corpus_in_the_caption():
    protocols = ["synthetic demo; patient_folds", "synthetic demo; random; LEAKY: split by item"]
    results = Results("t", ["as"], [ResultRow(own[-5:], {}, data=own) for own in protocols], None)
    assert results.caption.startswith("Data: synthetic demo. ")
    assert all(own in as_markdown(results) for own in protocols)


def test_a_change_is_of_the_score_that_its_heading_names():
    changes = {"as": Estimate(1.0, 0.5, 1.5), "event_f1": Estimate(-2.0, -3.0, -1.0)}
    results = Results("t", ["event_f1", "as"], [ResultRow("b", {}, changes=changes)], None, "", "a")
    assert re.search(r"Change in Event F1 from a.*-2\.0 \(-3\.0 to -1\.0\)", as_text(results), re.S)
    assert as_frame(results)["change"][0] == -2
