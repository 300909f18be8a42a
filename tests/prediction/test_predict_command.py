"""`lungsound predict`: its streams, its exit status, and the files that it writes."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import soundfile
from matplotlib import image

from helpers import COMMAND, STORED, encode
from lungsound.cli.main import main
from lungsound.core.files import write_bytes
from lungsound.prediction import command, page
from lungsound.prediction.request import short_names

SOUND, RATE = soundfile.read(STORED / "demo.flac")


@pytest.fixture
def predict(tmp_path, monkeypatch, capsys):
    """Runs in a folder that has in/a.flac."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    shutil.copy(STORED / "demo.flac", "in/a.flac")

    def run(*arguments):
        monkeypatch.setattr(
            sys, "argv", ["lungsound", "predict", str(STORED / "format1"), *arguments]
        )
        with pytest.raises(SystemExit) as stop:
            main()
        streams = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=streams.out, err=streams.err)

    return run


def table_of(result):
    return pd.read_csv(io.StringIO(result.out))


def test_csv_and_json_hold_the_same_rows_and_messages_stay_out_of_them(predict):
    soundfile.write("in/silent.wav", np.zeros(RATE * 3), RATE)
    as_csv, as_json = (predict("in", "--format", kind) for kind in ("csv", "json"))
    rows = json.loads(as_json.out, parse_constant=pytest.fail)
    pd.testing.assert_frame_equal(table_of(as_csv), pd.DataFrame(rows))
    assert (as_csv.status, rows[0]["file"], rows[-1]["predicted"]) == (0, "in/a.flac", None)
    score = json.loads((STORED / "format1" / "model.json").read_text())["scores"]["values"]["as"]
    for fact in ("synthetic demo", f"AS {score:.1f}", "in/silent.wav is not judged: silence"):
        assert fact in as_csv.err


def test_the_table_and_audacitys_labels_are_the_events(predict, tmp_path):
    events = table_of(predict("in", "--format", "csv", "--events"))
    _, *lines = predict("in").out.splitlines()
    assert [line.split()[2:5] for line in lines] == [
        [f"{e.start:.2f}", f"{e.end:.2f}", e.predicted] for e in events.itertuples()
    ]
    labels = predict("in", "--format", "audacity", "--labels", "out").out
    assert (tmp_path / "out" / "a.labels.txt").read_text() == labels
    assert [line.split("\t")[2] for line in labels.splitlines()] == list(events["predicted"])


@pytest.mark.parametrize("level", ["recordings", "patients"])
def test_a_summary_says_the_same_in_every_format(predict, level):
    asked = "in", "--summary", level, "--pattern", "(a)", "--format"
    table = table_of(predict(*asked, "csv"))
    (row,) = json.loads(predict(*asked, "json").out, parse_constant=pytest.fail)
    assert row == table.astype(object).where(table.notna(), None).iloc[0].to_dict()
    assert f"{row['predicted']} {row['p_abnormal']:.2f}" in " ".join(
        predict(*asked, "table").out.split()
    )
    start, end, label = predict(*asked, "audacity").out.split()
    assert (float(start), float(end), label) == (0, row["seconds"], row["predicted"])


def test_a_summary_of_nothing_is_still_a_table(predict):
    assert json.loads(predict("gone", "--summary", "patients", "--format", "json").out) == []
    assert "p_abnormal" in table_of(predict("gone", "--summary", "recordings", "--format", "csv"))


def test_labels_read_back_by_channel_and_are_never_overwritten(predict, tmp_path):
    soundfile.write("in/b.wav", np.c_[SOUND, SOUND[::-1]], RATE)
    events = table_of(predict("in", "--format", "csv", "--events", "--labels", "out"))
    again, place = table_of(predict("in", "--cycles", "out", "--format", "csv")), list(events)[:4]
    assert again[place].equals(events[place])
    (tmp_path / "out" / "a.labels.txt").write_text("corrected")
    assert "would overwrite" in predict("in", "--labels", "out").status
    assert (tmp_path / "out" / "a.labels.txt").read_text() == "corrected"


def test_a_table_of_cycles_may_give_each_channel_its_own(predict, tmp_path):
    soundfile.write("b.wav", np.c_[SOUND, SOUND], RATE)
    (tmp_path / "t.csv").write_text("start,end,channel\n2,3,\n0,1,2\n0,1,2\n")
    rows = table_of(predict("b.wav", "--cycles", "t.csv", "--format", "csv"))
    assert rows[["channel", "start"]].to_numpy().tolist() == [[1, 2], [2, 0], [2, 2]]


def test_a_bad_file_is_reported_the_rest_labelled_and_the_status_says_so(predict, tmp_path):
    (tmp_path / "in" / "0.m4a").write_text("not audio")
    result = predict("in", "gone.wav", "--format", "json", "--plot", "p.html")
    bad, *rows = json.loads(result.out)
    assert (result.status, {row["file"] for row in rows}) == (1, {"in/a.flac"})
    assert {k: v for k, v in bad.items() if v} == {"file": "in/0.m4a", "reason": "unreadable"}
    for fact in ("0.m4a is damaged", "no file or folder gone.wav"):
        assert fact in result.err
        assert fact in (tmp_path / "p.html").read_text()
    assert "2 of 3 could not be labelled" in result.err


def test_what_was_not_judged_gets_blanks_and_never_an_empty_label_file(predict, tmp_path):
    (tmp_path / "in" / "a_cut.wav").write_text("not audio")
    soundfile.write("in/b_silent.wav", 0 * SOUND, RATE)
    soundfile.write("in/c_gap.wav", np.r_[SOUND, 0 * SOUND[: 8 * RATE]], RATE)
    asked = "in", "--format", "csv", "--pattern", "^(.)", "--summary"
    rows = table_of(predict(*asked, "recordings", "--labels", "out")).set_index("file")
    lost = rows.loc[["in/a_cut.wav", "in/b_silent.wav"]]
    assert lost.filter(regex="predicted|^p_|_events|_share").isna().all(axis=None)
    assert list(lost["reason"]) == ["unreadable", "silence"]
    assert sorted(path.name for path in Path("out").iterdir()) == [
        "a.labels.txt",
        "c_gap.labels.txt",
    ]
    assert Path("out/c_gap.labels.txt").read_text().endswith("\tnot judged: silence\n")
    patients = table_of(predict(*asked, "patients"))
    assert list(patients["unjudged_recordings"]) == [1, 1, 0]
    assert list(patients["predicted"].isna()) == [False, True, False]
    assert patients["heard"][0].endswith("; 1 more not judged")


@pytest.mark.parametrize("name", ["b.3ga", "b.3gpp", "b", "b.recording"])
def test_sound_is_labelled_whatever_its_ending(predict, tmp_path, name):
    encode(tmp_path / "b.m4a", np.repeat(SOUND, 16_000 // RATE), 16_000, "aac").rename(f"in/{name}")
    (tmp_path / "in" / "notes.xyz").write_text("no sound")
    result = predict("in", "--summary", "recordings", "--format", "csv")
    assert (result.status, list(table_of(result).dropna(subset="predicted")["file"])) == (
        0, ["in/a.flac", f"in/{name}"],
    )  # fmt: skip


def test_a_run_that_labels_nothing_keeps_a_good_page(predict, tmp_path):
    predict("in", "--plot", "p.html")
    good = (tmp_path / "p.html").read_bytes()
    (tmp_path / "bad.wav").write_text("not audio")
    for path in ("inn", "bad.wav"):
        assert predict(path, "--plot", "p.html").status == 1
        assert (tmp_path / "p.html").read_bytes() == good


@pytest.mark.parametrize("output", [("--plot", "in/a.flac/p.html"), ("--labels", "in/a.flac/x")])
def test_a_bad_place_for_an_output_shows_before_the_work(predict, output):
    result = predict("in", *output)
    assert "cannot be written" in result.status and not result.out


def test_ctrl_c_keeps_what_is_finished_and_calls_the_rest_not_judged(predict, monkeypatch):
    for name in "bc":
        shutil.copy("in/a.flac", f"in/{name}.flac")

    def opener(path, open_file=command.open_file):
        if path.stem == "b":
            raise KeyboardInterrupt
        return open_file(path)

    monkeypatch.setattr(command, "open_file", opener)
    result = predict("in", "--summary", "recordings", "--format", "csv", "--plot", "p.html")
    assert result.status == 130
    assert list(table_of(result)["reason"].fillna("")) == ["", "interrupted", "interrupted"]
    for text in (result.err, Path("p.html").read_text()):
        assert "Interrupted after 1 of 3 files" in text


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_closed_pipe_keeps_the_page(tmp_path):
    for name in "ab":
        shutil.copy(STORED / "demo.flac", tmp_path / f"{name}.flac")
    reader, writer = os.pipe()
    os.close(reader)
    arguments = ["predict", str(STORED / "format1"), ".", "--plot", "p.html"]
    run = subprocess.run(
        [*COMMAND, *arguments], cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert run.returncode == 141 and b"closed after 1 of 2 files" in run.stderr
    assert (
        (tmp_path / "p.html").read_text().count("<section")
        >= 1
        == (tmp_path / "p.html").read_text().count("data:audio")
    )


def test_a_page_stands_alone_and_plays_the_whole_recording(predict, tmp_path):
    predict("in", "--plot", "out/p.html")
    text = (tmp_path / "out" / "p.html").read_text()
    assert text.count(' src="') == text.count(' src="data:') == 1
    assert "synthetic demo" in text
    assert "http" not in re.sub('"data:[^"]*"', "", text)
    sound = base64.b64decode(re.search('audio/mpeg;base64,([^"]*)"', text)[1], validate=True)
    samples, rate = soundfile.read(io.BytesIO(sound))
    assert len(samples) / rate == pytest.approx(len(SOUND) / RATE)
    assert 0.02 < samples.std() < 0.11


def test_each_recording_gets_a_picture_of_its_own_whatever_it_holds(predict, tmp_path):
    soundfile.write("in/a.wav", np.c_[SOUND, 0 * SOUND], RATE)
    soundfile.write("in/b.wav", SOUND[:1], 44_100)
    assert predict("in", "--plot", "p.png").status == 0
    heights = {path.name: len(image.imread(path)) for path in tmp_path.glob("*.png")}
    assert heights.keys() == {"p-a.png", "p-a-2.png", "p-b.png"}
    assert heights["p-a-2.png"] > 1.5 * heights["p-a.png"]


@pytest.mark.skipif(sys.platform == "win32", reason="its paths have drives")
def test_a_name_loses_the_folders_that_all_share_but_not_the_root_alone():
    a, b, far = map(Path, ("/study/left/a.wav", "/study/b.wav", "/mnt/c.wav"))
    assert short_names([a, b]) == {a: "left/a.wav", b: "b.wav"}
    assert short_names([a, far]) == {a: "/study/left/a.wav", far: "/mnt/c.wav"}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_files_name_stays_text(predict, tmp_path):
    name = os.fsdecode(b"=1+1 <b>$x^$\x1b[2J\xe9.flac")
    shutil.copy("in/a.flac", name)
    result = predict(name, "--format", "csv", "--plot", "p.html", "--labels", ".")
    assert table_of(result)["file"][0] == "'=1+1 <b>$x^$\\x1b[2J\\udce9.flac"
    assert "&lt;b&gt;" in (text := (tmp_path / "p.html").read_text())
    assert "<b>" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--plot", "in/a.flac"], "must be a file: .html"),
        (["--labels", "in/a.flac"], "must be a folder"),
        (["--labels", "in/a.flac/out"], "Not a directory"),
        (["--labels", "a.txt"], "--format audacity > FILE"),
        (["--cycles", "gone.txt"], "cycle times at gone.txt"),
        (["--channel", "left"], "counted from 1, or mix"),
        (["--member", "0"], "Choose from seed0-fold0"),
        (["--format", "audacity"], "use --labels"),
        (["--plot", "p.html"], "at most 1 channels"),
    ],
)
def test_a_mistake_stops_it_before_any_output(predict, tmp_path, monkeypatch, arguments, message):
    monkeypatch.setattr(page, "MAX_CHANNELS", 1)
    shutil.copy("in/a.flac", "in/b.flac")
    result = predict("in", *arguments)
    assert message in result.status
    assert not result.out
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_out_saves_the_studys_tables_in_each_format_and_text_stays_text(predict, tmp_path):
    for name in ("v1/=1+1_L1", "v10/=1+1_L1", "v2/=1+1_L1", "v2/=1+1_L2", "v2/stray"):
        write_bytes(tmp_path / "study" / f"{name}.flac", Path("in/a.flac").read_bytes())
    for ending in ("xlsx", "json", "csv"):
        result = predict("study", "--pattern", "{visit}/{patient}_{site}", "--out", f"s.{ending}")
        assert result.status == 0 and "names no patient for v2/stray.flac" in result.err
    sheets, lists = pd.read_excel("s.xlsx", None), json.loads(Path("s.json").read_text())
    assert list(sheets) == list(lists) == ["patients", "recordings", "events", "model"]
    visits = sheets["patients"][["patient", "visit", "recordings"]].fillna("")
    assert visits.to_numpy().tolist() == [
        ["=1+1", "v1", 1], ["=1+1", "v2", 2], ["=1+1", "v10", 1], ["", "", 1],
    ]  # fmt: skip
    for name, rows in lists.items():
        ours, theirs = (t.dropna(axis=1, how="all") for t in (sheets[name], pd.DataFrame(rows)))
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False)
    assert set(sheets["events"]["site"].dropna()) == {"L1", "L2"}
    assert sheets["model"][["model", "threshold"]].to_numpy().tolist() == [["format1", 0.5]]
    assert sorted(pd.read_csv("s.csv")["patient"].dropna()) == ["'=1+1"] * 4


def test_out_never_replaces_a_table_that_the_run_reads(predict):
    Path("t.csv").write_text(text := "file,patient,visit\na.flac,7,first\n")
    assert "would overwrite" in predict("in", "--patients", "t.csv", "--out", "./t.csv").status
    assert Path("t.csv").read_text() == text
    predict("in", "--patients", "t.csv", "--summary", "patients", "--out", "p.csv")
    assert pd.read_csv("p.csv")[["patient", "visit"]].to_numpy().tolist() == [[7, "first"]]
