"""What `lungsound review` puts on its page."""

import base64
import io
import nturl2path
import re
import shutil
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd
import pytest
import soundfile

from helpers import write_noise
from lungsound.core.errors import InputError
from lungsound.core.tables import read_table, write_table
from lungsound.core.vocabulary import DETECTION
from lungsound.experiments.runs import Outcome
from lungsound.review import page, sounds
from lungsound.review.cases import by_priority, cases_of
from lungsound.review.command import run_review


def reviewed(folder, out, most=200, patients=()):
    run_review(str(folder), out / "r.html", most, list(patients))
    return (out / "r.html").read_text()


def test_the_most_confident_mistakes_come_first_each_with_its_row_and_sound(
    scored, study, tmp_path
):
    text, rows = reviewed(scored, tmp_path), read_table(scored / "predictions.csv")
    rows = rows[rows["seed"] == 0].assign(
        **{own: rows.groupby("item")[own].transform("mean") for own in rows.filter(like="p_")}
    )
    rows["sure"] = [row[f"p_{row['predicted']}"] for _, row in rows.iterrows()]
    mistakes = rows[rows["label"] != rows["predicted"]].sort_values(
        "sure", ascending=False, kind="stable"
    )
    assert re.findall("<h3>(.*)</h3>", text)[: len(mistakes)] == list(mistakes["item"]) != []
    first, line = mistakes.iloc[0], int(re.search(r"in t\.csv, line (\d+)", text)[1])
    row = pd.read_csv(study["data.path"]).iloc[line - 2]
    assert first["recording"] in row["file"] and row["start"] == first["start"]
    start, end = map(float, re.search(r'"plot" data-start="(.*?)" data-end="(.*?)"', text).groups())
    sound = base64.b64decode(re.search('audio/mpeg;base64,(.*?)"', text)[1])
    assert start <= first["start"] and end - start > first["end"] - first["start"] + 2
    assert soundfile.info(io.BytesIO(sound)).duration == pytest.approx(end - start, abs=0.3)
    assert "<b>101" not in text and str(scored.parent) not in text


def test_it_says_how_many_it_holds_when_the_count_or_the_size_cuts_it_short(
    scored, tmp_path, monkeypatch
):
    assert "This page holds 3," in reviewed(scored, tmp_path, most=3)
    monkeypatch.setattr(page, "MOST_BYTES_OF_CASES", 150_000)
    text = reviewed(scored, tmp_path)
    assert f"This page holds {text.count('<section')}," in text and len(text) < 180_000
    assert set(
        re.findall('<section.*data-patient="(.*?)"', reviewed(scored, tmp_path, 9, ["102"]))
    ) == {"102"}


def test_a_rare_kind_of_mistake_gets_a_place_among_many_confident_ones():
    cases = pd.DataFrame(
        {"label": "a", "predicted": ["b"] * 999 + ["c"], "device": "d", "patient": "p"}
    )
    chosen = by_priority(cases.assign(is_mistake=True, suspect=np.arange(1000) == 500))[:10]
    assert {0, 1, 2, 500, 999} <= set(chosen)


def test_a_detectors_marks_are_missed_and_its_events_false_only_if_nothing_of_that_sound_touches():
    item = {"item": "r", "recording": "r", "channel": None, "patient": "p", "seed": 0}
    shares = {f"p_{name}": 0.25 for name in DETECTION.classes}
    answer = item | shares | {"start": 0, "end": 20, "label": "both", "predicted": "both"}
    found = [(1.5, 4, "wheeze", 0.9), (5, 6, "wheeze", 0.8), (9, 10, "crackle", 0.6)]
    events = pd.DataFrame(found, columns=["start", "end", "predicted", "probability"]).assign(
        **item
    )
    marked = [
        (1, 2, "wheeze", "a"),
        (5, 6, "crackle", "b"),
        (9, 10, "both", "c"),
        (12, 13, "normal", "d"),
    ]
    origins = pd.DataFrame(marked, columns=["start", "end", "label", "place"]).assign(
        item="r", device="d"
    )
    outcome = Outcome("", None, {}, {}, {}, DETECTION, pd.DataFrame([answer]), events, None)
    table = cases_of(outcome, origins).table
    assert table[["label", "predicted", "is_mistake", "place"]].to_numpy().tolist() == [
        ["no mark", "wheeze", True, "b"],
        ["crackle", "wheeze", True, "b"],
        ["both", "crackle", True, "c"],
        ["wheeze", "wheeze", False, "a"],
    ]


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("origins.csv", None, "origins.csv"),
        ("about.json", lambda text: "{}", "it lacks 'task'"),
        (
            "predictions.csv",
            lambda text: text.replace("p_normal", "p"),
            "not as `lungsound score` wrote",
        ),
        ("origins.csv", lambda text: text.replace(".wav,", "x.wav,"), "which is gone"),
    ],
)
def test_a_damaged_folder_gets_a_message(scored, tmp_path, file, change, cause):
    path = shutil.copytree(scored, tmp_path / "copy") / file
    path.write_text(change(path.read_text())) if change else path.unlink()
    with pytest.raises(InputError, match=cause):
        reviewed(path.parent, tmp_path)


def test_an_unknown_patient_and_a_file_that_is_no_page_are_refused(scored, tmp_path):
    with pytest.raises(InputError, match="--patient names 7, but"):
        reviewed(scored, tmp_path, patients=["7"])
    with pytest.raises(InputError, match=r"ends in \.html"):
        run_review(str(scored), scored / "predictions.csv", 1, [])


def test_choices_are_stored_by_the_audio_and_changed_audio_is_refused(scoring, tmp_path):
    stores = []
    for name in ("one", "two"):
        rows = [f"{write_noise(tmp_path / name / f'{n}.wav').name},{n},normal\n" for n in "ab"]
        (table := tmp_path / name / "t.csv").write_text("file,patient,label\n" + "".join(rows))
        out = scoring({"data.name": "table", "data.path": str(table)})
        run_review(str(out), page := out / "review.html", 5, [])
        stores.append(re.search(r"lungsound-\w{16}", page.read_text())[0])
    assert stores[0] != stores[1]
    shutil.copy(tmp_path / "one" / "a.wav", tmp_path / "two")
    with pytest.raises(InputError, match=r"a\.wav has changed since"):
        run_review(str(out), page, 5, [])


def test_a_folder_without_checksums_still_opens(scored, tmp_path, capsys):
    folder = shutil.copytree(scored, tmp_path / "old")
    write_table(path := folder / "origins.csv", read_table(path).drop(columns="checksum"))
    run_review(str(folder), tmp_path / "review.html", 2, [])
    assert "does not tell whether its audio has changed" in capsys.readouterr().err


def test_a_file_on_a_windows_share_keeps_its_host(monkeypatch):
    monkeypatch.setattr(sounds, "url2pathname", nturl2path.url2pathname)
    for path in map(PureWindowsPath, (r"\\server\share\my study\a.wav", r"C:\my study\a.wav")):
        assert str(sounds.path_of(path.as_uri())) == str(path)
