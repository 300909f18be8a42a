"""The cycle times that `predict` takes, and how they find their recordings."""

import json
from pathlib import Path

import openpyxl
import pytest

from helpers import as_bytes
from lungsound.audio.decoding import Header
from lungsound.core.errors import InputError
from lungsound.prediction.cycles import CycleTimes
from lungsound.prediction.request import Recording

EVENTS = [{"start": "2000", "end": "3250", "type": "Wheeze"}, {"start": 500, "end": 2000}]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(as_bytes(content))
    return name


def spans(source, *files):
    """Of the first file, a stereo one of 10 s."""
    paths = [Path(file) for file in files or ["a.wav"]]
    recording = Recording(paths[0], Header(4000, 40_000, 2), list)
    return sorted((c.start, c.end) for c in CycleTimes(source, paths, print).of(recording))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("icbhi.txt", "0.5\t2.0\t0\t1\n2.0\t3.25\t1\t0\n"),
        ("spaces.txt", "0,5 2,0 0 1\r\n\r\n2,0 3,25 1 0"),
        ("audacity.txt", '0.5\t2\tstart, "end; a b c d e f\n\\\t100.0\t800.0\n2\t3.25\t\n'),
        ("instant.txt", "0.5\t2\n2\t2\tcough\n2\t3.25\n"),
        ("label_like_the_file.txt", "0.5\t2\ta\n2\t3.25\ta\n"),
        ("label_like_the_file.csv", "start,end,class\n0.5,2,a\n2,3.25,a\n"),
        ("utf16.txt", "0.5\t2\tin\n2\t3.25\tout\n".encode("utf-16")),
        ("bare.csv", "0.5,2,1,0\n2,3.25,0,0\n"),
        ("table.csv", "label;End (ms);Start (ms)\nx;2000;500\ny;3250;2000\n"),
        ("lengths.csv", "onset,duration\n0:00.5,1.5\n2,1.25\n"),
        ("offsets.csv", "offset,duration\n0.5,1.5\n2,1.25\n"),
        ("named.csv", "file,start,end\nA.WAV,0.5,2\nb.wav,1,99\na,2,3.25\n"),
        ("sprsound.json", json.dumps({"event_annotation": EVENTS})),
    ],
)
def test_every_format_gives_the_same_times(name, content):
    assert spans(write(name, content)) == [(0.5, 2), (2, 3.25)]


def test_a_workbook_gives_them_too():
    book = openpyxl.Workbook()
    for row in (["start", "end"], [0.5, 2]):
        book.active.append(row)
    book.save("a.xlsx")
    assert spans("a.xlsx") == [(0.5, 2)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.5\t2\n4\t3\tback\n", "line 2: a cycle cannot run from 4 to 3"),
        ("", "holds no cycle times"),
        ("0\t0.5\t2.5\n1\t2.5\t5\n", "each line with its number"),
        ("1,0.5,2.5\n2,2.5,5\n", "each line with its number"),
        ("id,start,end\nb,0,1\na,1,2\n", "no column headed file"),
        ("0.5\t2\t0\t0\n2\tx\t0\t0\n", "line 2: end is 'x'"),
        ("500\t2000\n", "does not fit t.txt, line 1: the cycle ends at 2000 s"),
        ("start,end,channel\n0,1,0\n", "count from 1"),
        ("start,end,channel\n0,1,3\n", "no channel 3"),
        ("file,start,end\nb.wav,0,1\n", "a.wav has no cycle times"),
        ("file,start,end\na.wav,0,1\n,1,2\n", "line 3: no file"),
        ("b 0 1\na 1 2\n", "no column headed file"),
        ("clip,start,end\nb.wav,0,1\n", "no column headed file"),
    ],
)
def test_a_fault_names_its_line(content, message):
    with pytest.raises(InputError, match=message):
        spans(write("t.txt", content))


def test_times_of_no_named_recording_serve_only_one():
    with pytest.raises(InputError, match="names no recording, but there are 2"):
        spans(write("a.txt", "0\t1\n"), "a.wav", "b.wav")


def test_a_table_tells_namesakes_apart_by_their_folders():
    table = write("t.csv", "file,start,end\np1/a.wav,0,1\nC:\\study\\p2\\a.wav,1,2\nb,2,3\n")
    assert spans(table, "x/p1/a.wav", "x/p2/a.wav") == [(0, 1)]
    assert spans(table, "x/p2/a.flac", "x/p1/a.wav") == [(1, 2)]
    with pytest.raises(InputError, match="each hold a recording of that name"):
        spans(table, "x/p1/b.wav", "x/p2/b.wav")


def test_a_folder_has_a_file_for_each_recording():
    write("times/deep/a_1.5_x.txt", "0\t1\n")
    write("times/b.labels.txt", "1\t2\tnormal\n")
    write("times/readme.txt", "no times")
    assert spans("times", "a_1.5_x.wav", "b.wav") == [(0, 1)]
    assert spans("times", "b.wav", "a_1.5_x.wav") == [(1, 2)]
    write("times/deep/a_1.5_x.json", "{}")
    with pytest.raises(InputError, match="Keep one"):
        spans("times", "a_1.5_x.wav")


def test_times_of_another_folders_namesake_are_told_or_refused(capsys):
    write("times/p1/a.txt", "0\t1\n")
    assert spans("times", "audio/p1/a.wav", "audio/p2/a.wav") == [(0, 1)]
    assert not capsys.readouterr().out
    with pytest.raises(InputError, match="has no cycle times"):
        spans("times", "audio/p2/a.wav", "audio/p1/a.wav")
    assert spans("times", "audio/a.wav") == [(0, 1)]
    assert "namesake in another folder" in capsys.readouterr().out
    table = write("t.csv", f"file,start,end\n{Path(write('p1/a.wav', '')).absolute()},0,1\n")
    with pytest.raises(InputError, match="has no cycle times"):
        spans(table, "p2/a.wav")


def test_a_table_in_a_folder_gives_only_its_recordings_rows():
    write("times/a.csv", "file,start,end\na.wav,0,1\nb.wav,1,2\n")
    assert spans("times") == [(0, 1)]


def test_a_stray_mark_costs_only_itself(capsys):
    assert spans(write("a.txt", "0.5\t2\tin\n2.5\t2.503\t\n")) == [(0.5, 2)]
    assert "a.txt, line 2: a mark of under 10 ms" in capsys.readouterr().out


def test_a_plain_file_outranks_a_textgrid_beside_it_with_a_warning(capsys):
    write("times/a.txt", "0\t1\n")
    write("times/a.TextGrid", "")
    assert spans("times") == [(0, 1)]
    assert "not a.TextGrid" in capsys.readouterr().out
