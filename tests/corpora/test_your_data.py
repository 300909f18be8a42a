"""The worked examples of docs/your-data.md, with its own tables and commands, on noise."""

import re
import shlex
import shutil

import numpy as np
import openpyxl
import pytest
import soundfile
import torch
from dvc.utils.hydra import apply_overrides
from safetensors.torch import load_file
from sklearn.metrics import precision_recall_fscore_support

from helpers import ROOT, condition, make_params, run_stages, write_noise, write_params
from lungsound.core.audio_store import AudioStore
from lungsound.core.errors import InputError
from lungsound.core.files import read_json
from lungsound.core.params_file import dotted, read_mapping
from lungsound.core.tables import read_table

PAGE = (ROOT / "docs" / "your-data.md").read_text(encoding="utf-8")


def blocks(heading, language):
    section = PAGE.split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)


def params_of(command, folder):
    """As DVC itself applies the command's overrides."""
    words, path = shlex.split(command.replace("\\\n", "")), write_params(folder, {"split.folds": 2})
    apply_overrides(path, [words[n + 1] for n, word in enumerate(words) if word == "-S"])
    return dict(dotted(read_mapping(path)))


def run_example(heading, project, changes=(), **stages):
    params = params_of(blocks(heading, "sh")[-1], project) | dict(changes)
    return run_stages(project, params, **{"last": "evaluate"} | stages)


def test_every_override_on_the_page_is_one_that_dvc_and_the_params_take(tmp_path):
    commands = re.findall(r"^dvc exp run (?:.*\\\n)*.*", PAGE, re.MULTILINE)
    for command in commands + re.findall(r"`(-S [^`]+)`", PAGE):
        make_params(params_of(command, tmp_path))
    assert (
        make_params(params_of(r'''-S "data.pattern='^(\d+)_'"''', tmp_path)).data.pattern
        == r"^(\d+)_"
    )


@pytest.fixture(scope="module")
def cycles_run(tmp_path_factory):
    top = tmp_path_factory.mktemp("by cycle")
    (table,) = blocks("A row per cycle or per file", "csv")
    for n in range(1, 9):
        path = write_noise(top / "study" / "audio" / f"{n:03d}_left.wav")
        for label, times in (("normal", "0.2,1.4"), ("=$\\wheeze<b>$", "1.5,2.8")) * (n > 2):
            table += f"audio/{path.name},{n:03d},{label},{times},{60 + n},F\n"
    (top / "study" / "cycles.csv").write_text(table)
    return run_example("A row per cycle or per file", top / "project")


def test_a_row_per_cycle(cycles_run):
    table = read_table(cycles_run / "data" / "predictions.csv")
    assert sorted(table["patient"].unique()) == [f"{n:03d}" for n in range(1, 9)]
    assert len(table) == 15
    details = read_json(cycles_run / "metrics" / "details.json")
    assert sum(fold["items"] for fold in details["by_fold"].values()) == details["items"] == 15
    assert details["audit"]["patients_on_two_sides"] == []
    assert any(found.startswith("wheeze from") for found in details["audit"]["classes_missing"])


def test_a_users_label_stays_text_in_tables_and_pages(cycles_run):
    for name in ("data/cycles/cycles.csv", "data/predictions.csv", "plots/confusion.csv"):
        assert not re.search(r"(^|,)=", (cycles_run / name).read_text(), re.MULTILINE)
        assert "=$\\wheeze<b>$" in set(read_table(cycles_run / name)["label"])
    assert "wheeze<b>" not in (cycles_run / "plots" / "report.html").read_text()


def test_an_edit_or_a_stray_file_changes_the_listing_and_a_move_does_not(cycles_run, tmp_path):
    def listing():
        run_example("A row per cycle or per file", tmp_path / "project", last="download")
        return read_json(tmp_path / "project" / "data" / "corpus.json")

    study = shutil.copytree(cycles_run.parent / "study", tmp_path / "study")
    listings = [listing()]
    assert listings == [read_json(cycles_run / "data" / "corpus.json")]
    write_noise(study / "audio" / "003_left.wav", level=0.2)
    listings.append(listing())
    (study / "cycles.csv").write_text((study / "cycles.csv").read_text().replace("2.8", "2.9"))
    assert listings[0] != listings[1] != listing()


def test_a_row_per_patient(tmp_path):
    book, (table,) = openpyxl.Workbook(), blocks("A row per patient", "csv")
    more = [f"H{n:03d},COPD{4 * (n % 2)}" for n in range(4, 10)]
    for line in table.splitlines() + more:
        book.active.append(line.split(","))
    for n in (*range(1, 9), 77):
        for site in ("L1", "L2", "R1"):
            write_noise(
                tmp_path / "copd" / "audio" / f"H{n:03d}_{site}.flac", level=0.01 + n % 2 / 9
            )
    shutil.copy(*(tmp_path / "copd" / "audio" / f"H00{n}_L1.flac" for n in (2, 4)))
    book.save(tmp_path / "copd" / "Labels.xlsx")

    run = run_example("A row per patient", tmp_path / "project", {"split.folds": 4})

    table, details = (
        read_table(run / "data/predictions.csv"),
        read_json(run / "metrics/details.json"),
    )
    called = table.groupby(["label", "patient"])["p_severe"].mean() >= 0.5
    hits = (called == (called.index.get_level_values("label") == "severe")).groupby("label").mean()
    assert read_json(run / "metrics/scores.json")["as_patient"] == pytest.approx(100 * hits.mean())
    assert (details["items"], details["per"]["patient"]["items"]) == (24, 8)
    assert details["trivial"]["loudness"]["as"] == 100
    page = (run / "plots" / "report.html").read_text()
    for fact in (
        "loudness alone scores 100.0",
        "left out: H009",
        "H077_L1.flac",
        "H002_L1 (patient H002) = H004_L1 (patient H004)",
    ):
        assert fact in page


def test_label_files(tmp_path):
    for name in (f"P0{n}_{side}" for n in range(1, 5) for side in ("left", "right")):
        path = write_noise(tmp_path / "marked" / f"{name}.wav")
        path.with_suffix(".txt").write_text(blocks("Label files", "tsv")[0])
    run = run_example("Label files", tmp_path / "project", last="split")
    table = read_table(run / "data" / "cycles" / "cycles.csv")
    assert table.groupby(["patient", "label"]).size().tolist() == [2] * 8


@pytest.fixture(scope="module")
def array(tmp_path_factory, demo_folder):
    top = tmp_path_factory.mktemp("by channel")
    changes = {"data.name": "icbhi", "data.path": str(demo_folder), "split.validation": 0.2}
    source = run_stages(top / "source", changes)
    shutil.copytree(source / "data" / "model", top / "icbhi-model")
    (table,) = blocks("Multi-channel recordings", "csv")
    for n in range(1, 7):
        if n % 2:
            write_noise(top / "array" / f"S0{n}.wav", channels=16)
        for channel in range(1, 17) if n % 2 == 0 else ():
            write_noise(top / "array" / f"S0{n}_ch{channel}.wav")
        row = f"S0{n}.wav,S0{n},normal" if n % 2 else f"S0{n}_ch*.wav,S0{n},crackle"
        table += f"{row},0.2,1.4,{(n + 1) // 2}\n" * (n > 2)
    (top / "array" / "cycles.csv").write_text(table)
    return top


@pytest.fixture(scope="module")
def array_run(array):
    # At so low a rate, what training leaves is what it was given.
    changes = {"train.lr": 1e-9, "split.validation": 0, "train.select": "last"}
    return run_example("Multi-channel recordings", array / "project", changes)


def test_multi_channel_recordings(array, array_run):
    table = read_table(array_run / "data" / "predictions.csv")
    assert table.groupby("patient")["channel"].agg(list).tolist() == [list(range(1, 17))] * 6
    assert table.groupby("patient")["fold"].agg(set).tolist() == [{1}, {1}, {2}, {2}, {3}, {3}]
    expected = precision_recall_fscore_support(
        table["label"], table["predicted"], labels=["crackle"], zero_division=np.nan
    )
    scores = read_json(array_run / "metrics" / "scores.json")
    ours = [scores.get(name, np.nan) for name in ("precision", "recall", "f1")]
    np.testing.assert_allclose(ours, 100 * np.ravel(expected[:3]), atol=0.006)

    audio = make_params({"audio.filter": "bessel", "audio.highpass": 80, "audio.order": 4}).audio
    store = AudioStore(array_run / "data" / "cycles")
    for row in read_table(array_run / "data" / "cycles" / "cycles.csv").itertuples():
        channels = soundfile.read(array / "array" / f"{row.recording}.wav", dtype="float32")[0]
        own = channels if channels.ndim == 1 else channels[:, row.channel - 1]
        expected = condition(own, audio)[800:5600]
        np.testing.assert_allclose(store[row.Index], expected, atol=1e-6)


def test_a_trained_model_gives_its_backbone_head_and_temperature(
    array, array_run, capsys, tmp_path
):
    key = "network.backbone.layer3.0.conv1.weight"
    source, tuned = (
        load_file(next(f.glob("*.safetensors")))
        for f in (array / "icbhi-model", array_run / "data/model")
    )
    torch.testing.assert_close(tuned[key], source[key])

    def trained(temperature):
        changes = {"model.weights": str(array / "icbhi-model"), "cotuning.temperature": temperature}
        run_example(
            "Multi-channel recordings",
            tmp_path,
            changes | {"model.keep": "first"},
            first="train",
            last="train",
        )
        return (tmp_path / "data" / "predictions.csv").read_text()

    shutil.copytree(array_run / "data", tmp_path / "data")
    (member,) = read_json(array / "icbhi-model" / "model.json")["members"]
    assert trained(None) == trained(member["temperature"]) != trained(1)
    assert "relationship over 4 source classes" in capsys.readouterr().out


def test_weights_that_have_heard_the_test_audio_are_marked(array, demo_folder, tmp_path):
    same = {
        "data.name": "icbhi",
        "data.path": str(demo_folder),
        "model.weights": str(array / "icbhi-model"),
    }
    run_stages(tmp_path, same, last="evaluate")
    assert "LEAKY" not in read_json(tmp_path / "metrics" / "scores.json")["data"]
    run_stages(
        tmp_path,
        same | {"split.protocol": "train_folds", "split.holdout": 0.3},
        first="split",
        last="evaluate",
    )
    assert "LEAKY: pretrained on test audio" in read_json(tmp_path / "metrics/scores.json")["data"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model.weights": "data/model"}, "DVC deletes before training"),
        ({"model.weights": "./data/../data/model/seed0-fold0.safetensors"}, "DVC deletes"),
        ({"model.weights": "../array"}, r"has no model\.json"),
        ({"model.backbone": "resnet34"}, r"is a resnet18, but model\.backbone is resnet34"),
        ({"data.columns": "fold ="}, r"no split of its own.*split\.protocol=patient_folds"),
        ({"split.protocol": "train_folds"}, "needs a column split"),
        ({"data.audio": "nowhere"}, r"data\.audio: there is no folder"),
    ],
)
def test_mistakes_stop_the_first_stage(array, changes, message):
    with pytest.raises(InputError, match=message):
        run_example("Multi-channel recordings", array / "mistaken", changes, last="download")
