"""Other tools' label files: one reader for prediction and training."""

import csv
import io
import json

import pytest
from praatio import textgrid

from helpers import advised, as_bytes, open_data, write_noise
from lungsound.core.errors import InputError
from lungsound.prediction.cycles import CycleTimes, read_cycle_file

MARKS = [(0.5, 1.25, "normal"), (1.5, 2.75, "wheeze")]
REGIONS = [{"start": a, "end": b, "channel": 0, "labels": [label]} for a, b, label in MARKS]
CHOSEN = [
    {"id": label, "from_name": field, "value": {"start": a, "end": b} | value}
    for a, b, label in MARKS
    for field, value in (("phase", {"labels": ["inhale"]}), ("sound", {"choices": [label]}))
]
UPLOAD = "/data/upload/3/5f0c1e2a-NAME.wav"
RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\t{}Annotation\n"


def lines(shape, marks=MARKS):
    return "".join(
        shape.format(a=a, b=b, label=label, n=n, ms=round(1000 * a), d=b - a) + "\n"
        for n, (a, b, label) in enumerate(marks, 1)
    )


def praat(folder, form="long_textgrid", **tiers):
    grid = textgrid.Textgrid(0, 3)
    for name, marks in (tiers or {"sounds": MARKS}).items():
        grid.addTier(textgrid.IntervalTier(name, marks, 0, 3))
    grid.save(str(folder / ".grid"), form, includeBlankSpaces=True)
    return (folder / ".grid").read_text()


def eaf(origin=0):
    times = [round(1000 * time) - origin for mark in MARKS for time in mark[:2]]
    slots = "".join(
        f'<TIME_SLOT TIME_SLOT_ID="t{n}" TIME_VALUE="{t}"/>' for n, t in enumerate(times)
    )
    marks = "".join(
        f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a{n}" TIME_SLOT_REF1="t{2 * n}" '
        f'TIME_SLOT_REF2="t{2 * n + 1}"><ANNOTATION_VALUE>{mark[2]}</ANNOTATION_VALUE>'
        "</ALIGNABLE_ANNOTATION></ANNOTATION>"
        for n, mark in enumerate(MARKS)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<ANNOTATION_DOCUMENT><HEADER>'
        f'<MEDIA_DESCRIPTOR TIME_ORIGIN="{origin}"/></HEADER><TIME_ORDER>{slots}</TIME_ORDER>'
        f'<TIER TIER_ID="sounds">{marks}</TIER></ANNOTATION_DOCUMENT>'
    )


def task(**data):
    cancelled = {"was_cancelled": True, "result": [{"value": REGIONS[0] | {"end": 2}}]}
    done = {"completed_by": 1, "result": [{"value": region} for region in REGIONS]}
    return {"id": 9, "data": {"audio": UPLOAD} | data, "annotations": [cancelled, done]}


def as_csv(*rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


FORMATS = {
    "Audacity": (".txt", lines("{a}\t{b}\t{label}\n\\\t100.0\t800.0")),
    "ours": (".labels.txt", lines("{a}\t{b}\t{label} (channel 1)")),
    "ICBHI": (".txt", "0.5\t1.25\t0\t0\n1.5\t2.75\t0\t1\n"),
    "SPRSound": (
        ".json",
        json.dumps(
            {
                "event_annotation": [
                    {"start": 1000 * a, "end": 1000 * b, "type": label} for a, b, label in MARKS
                ]
            }
        ),
    ),
    "HF_Lung": ("_label.txt", lines("{label} 00:00:0{a:.3f} 00:00:0{b:.3f}")),
    "Praat": (".TextGrid", praat),
    "Praat, short": (".TextGrid", lambda folder: praat(folder, "short_textgrid").strip()),
    "Praat, UTF-16": (
        ".textgrid",
        lambda folder: praat(folder).replace("\n", "\r\n").encode("utf-16"),
    ),
    "Raven, in two views": (
        ".Table.1.selections.txt",
        RAVEN.format("")
        + lines(
            "{n}\tWaveform 1\t1\t{a}\t{b}\t0\t{label}\n{n}\tSpectrogram 1\t1\t{a}\t{b}\t9\t{label}"
        ),
    ),
    "Raven, of a sequence": (
        ".txt",
        RAVEN.format("Begin File\tFile Offset (s)\t")
        + lines("{n}\tSpectrogram 1\t1\t1{a}\t1{b}\t0\tNAME.wav\t{a}\t{label}"),
    ),
    "ELAN": (".eaf", eaf()),
    "ELAN, with an origin": (".eaf", eaf(origin=400)),
    "ELAN, with a video first": (
        ".eaf",
        eaf(origin=400).replace(
            "<MEDIA_DESCRIPTOR ",
            '<MEDIA_DESCRIPTOR MEDIA_URL="file:///NAME.mp4" TIME_ORIGIN="90"/>'
            '<MEDIA_DESCRIPTOR MEDIA_URL="file:///NAME.wav" ',
        ),
    ),
    "ELAN's text in milliseconds": (
        ".txt",
        "s\t\t500\t1250\t750\tnormal\ns\t\t1500\t2750\t1250\twheeze\n",
    ),
    "ELAN's text": (".txt", lines("sounds\t\t{a}\t{b}\t{d}\t{label}")),
    "ELAN's text in all notations": (
        ".txt",
        lines("sounds\t7\t00:00:0{a:.3f}\t{a}\t{ms}\t00:00:0{b:.3f}\t{b}\t{d}\t{label}"),
    ),
    "ELAN's text of several": (
        ".txt",
        '"#file:///a.wav -- offset: 0"\n' + lines("s\t1\t{a}\t{b}\t{d}\t{label}\tNAME.eaf"),
    ),
    "Label Studio's TSV": (
        ".tsv",
        as_csv(["audio", "label"], [UPLOAD + "?key=1", json.dumps(REGIONS)])
        .replace("audio,", "audio\t")
        .replace("=1,", "=1\t"),
    ),
    "Praat, with an exponent": (
        ".TextGrid",
        lambda folder: praat(folder).replace("= 0.5", "= 5e-01"),
    ),
    "a table of numbered marks": (".csv", "id,start,end,label\n" + lines("{n},{a},{b},{label}")),
    "ELAN's table": (
        ".csv",
        "Begin Time - msec,Begin Time - ss.msec,End Time - ss.msec,label\n"
        + lines("{ms},{a},{b},{label}"),
    ),
    "Label Studio": (".json", json.dumps([task()])),
    "Label Studio, minimal": (".json", json.dumps([{"audio": UPLOAD, "id": 1, "label": REGIONS}])),
    "Label Studio's CSV": (
        ".csv",
        as_csv(["audio", "id", "label"], [UPLOAD, 1, json.dumps(REGIONS)]),
    ),
    "a table": (".csv", "Class;Time of end;Time of start\n" + lines("{label};{b};{a}")),
    "a bare table": (".csv", lines("{a},{b},{label}")),
}


def write_study(folder, ending, content, names=("a_1", "a_2", "b_1")):
    content = content(folder) if callable(content) else content
    for name in names:
        write_noise(folder / f"{name}.wav")
        (folder / f"{name}{ending}").write_bytes(as_bytes(content).replace(b"NAME", name.encode()))
    return lambda **data: open_data(
        folder / ".cache",
        **{"name": "table", "path": str(folder), "pattern": "{patient}_{n}"} | data,
    )


def marks_of(corpus, recording="a_1"):
    own = corpus.items[corpus.items["recording"] == recording]
    return list(own[["start", "end", "label"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(("ending", "content"), FORMATS.values(), ids=FORMATS)
def test_each_format_gives_the_same_study_and_the_same_cycles(tmp_path, ending, content):
    corpus = write_study(tmp_path, ending, content)(pattern="^(.)_")
    assert marks_of(corpus) == marks_of(corpus, "b_1") == MARKS
    assert corpus.items["patient"].tolist() == [*"aaaabb"]
    assert (corpus.task.unit, corpus.warnings) == ("cycle", [])
    for source in (tmp_path, tmp_path / f"a_2{ending}"):
        times = CycleTimes(source, [audio := tmp_path / "a_2.wav"], pytest.fail)
        assert [(c.start, c.end) for c in times._cycles(audio)] == [mark[:2] for mark in MARKS]


def test_training_needs_the_patients_or_word_that_each_file_is_another(tmp_path):
    read = write_study(tmp_path, *FORMATS["Audacity"])
    with pytest.raises(InputError, match="nothing says whose the recordings are"):
        read(pattern=None)
    for corpus in (read(pattern=None, columns="patient ="), read(pattern=None, is_split=False)):
        assert corpus.items["patient"].nunique() == 3
        assert "each file taken as a patient" in corpus.description
        assert read(**advised(corpus.warnings[0])).items["patient"].tolist() == [*"aaaabb"]


def test_what_is_not_read_is_named(tmp_path):
    read = write_study(
        tmp_path, ".txt", lines("{a}\t{b}\t{label}") + "2.9\t2.903\tclick\n2.95\t2.95\t\n"
    )
    write_noise(tmp_path / "c_1.wav")
    (tmp_path / "d_1.txt").write_text("0\t1\tnormal\n")
    (tmp_path / "people.csv").write_text("patient,age\na,3\n")
    corpus = read(pattern="^(.)_")
    assert marks_of(corpus) == MARKS
    stray, bare, unread, lost = corpus.warnings
    assert stray.startswith("a_1.txt, line 3, 4, and in 2 more file(s): a mark of under 10 ms")
    assert ("c_1.wav" in bare, "d_1.txt, people.csv" in unread, "'click'" in lost) == (True,) * 3


def test_label_files_may_have_a_folder_of_their_own(tmp_path):
    read = write_study(tmp_path, *FORMATS["ELAN"])
    (tmp_path / "labels").mkdir()
    for file in tmp_path.glob("*.eaf"):
        file.rename(tmp_path / "labels" / file.name)
    assert (
        marks_of(read())
        == marks_of(read(path=str(tmp_path / "labels"), audio=str(tmp_path)))
        == MARKS
    )


def test_a_table_of_the_whole_study_outranks_label_files(tmp_path):
    read = write_study(tmp_path, *FORMATS["ICBHI"])
    (tmp_path / "t.csv").write_text("patient,label\na,normal\nb,asthma\n")
    assert marks_of(read()) == [(0, 3, "normal")]
    assert "not of a_1.txt" in read().warnings[0]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("t0,t1,label\n0.5,1.25,normal\n1.5,2.75,wheeze", ["start = t0", "end = t1"]),
        ("500 1250 normal\n1500 2750 wheeze", ["start (ms) = start", "end (ms) = end"]),
    ],
)
def test_the_times_of_label_files_can_be_named(tmp_path, content, columns):
    read = write_study(tmp_path, ".txt", content)
    with pytest.raises(InputError, match=r"data\.columns"):
        read()
    assert marks_of(read(columns=columns)) == MARKS


def test_a_faulty_line_among_label_first_ones_is_named(tmp_path):
    (tmp_path / "a.txt").write_text("I 0 1\nE 1\nD 1 2\n")
    with pytest.raises(InputError, match="line 2: it needs a label"):
        read_cycle_file(tmp_path / "a.txt", ())


def test_one_export_can_hold_the_study_with_its_patients(tmp_path):
    tasks = [task(audio=f"/data/local-files/?d=my%20audio/{n}.wav", patient=f"P{n}") for n in "ab"]
    (tmp_path / "export.json").write_text(json.dumps(tasks))
    for name in "ab":
        write_noise(tmp_path / "my audio" / f"{name}.wav")
    for path in (tmp_path, tmp_path / "export.json"):
        corpus = open_data(tmp_path / ".cache", name="table", path=str(path))
        assert marks_of(corpus, "my audio/b") == MARKS
        assert corpus.items["patient"].tolist() == ["Pa", "Pa", "Pb", "Pb"]


def test_a_breath_with_a_sound_in_it_is_not_normal(tmp_path):
    marks = [
        (0, 1, "I"),
        (0, 1, "D"),
        (0, 1, "Wheeze"),
        (1, 2, "E"),
        (1.98, 3, "Wheeze"),
        (2, 3, "I"),
    ]
    read = write_study(tmp_path, "_label.txt", lines("{label} {a} {b}", marks))
    with pytest.raises(InputError, match="must name the label that counts as normal"):
        read()
    corpus = read(merge="normal = I | E")
    assert marks_of(corpus) == [(0, 1, "Wheeze+crackle"), (1, 2, "normal"), (1.98, 3, "Wheeze")]
    assert "line 1, 6, and in 2 more file(s): a breath or normal mark" in corpus.warnings[0]


def test_an_untouched_textgrid_has_no_marks_and_bare_boundaries_are_cycles(tmp_path):
    read = write_study(tmp_path, *FORMATS["Praat"])
    (path := tmp_path / "a_2.TextGrid").write_text(praat(tmp_path, sounds=[]))
    assert "a_2.wav" in read(pattern="^(.)_").warnings[0]
    path.write_text(praat(tmp_path, sounds=[(0, 1, ""), (1, 3, "")]))
    assert [cycle.end for cycle in read_cycle_file(path, ())[0]] == [1, 3]


def test_one_tier_can_be_chosen(tmp_path):
    phases = [(0.5, 1.25, "in"), (1.5, 2.75, "out")]
    read = write_study(tmp_path, ".TextGrid", lambda folder: praat(folder, a=MARKS, b=phases))
    assert marks_of(read()) == MARKS  # a breath's phase yields to what is heard in it
    warning = next(text for text in read().warnings if "tiers" in text)
    assert marks_of(read(**advised(warning, NAME="b"), normal="in")) == phases


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.srt", "1\n00:00:00,500 --> 00:00:01,250\nnormal\n"),
        ("a.vtt", "WEBVTT\n\n00:00.500 --> 00:01.250\nnormal\n"),
        ("a.svl", '<?xml version="1.0"?>\n<sv><point frame="4000"/></sv>'),
        ("a.json", '{"annotations": [{"time": 0.5}]}'),
        ("b.json", "[[0.5, 1.25]]"),
        ("a.aup3", b"SQLite format 3\0\0\0\1"),
        ("a.txt", "Dear colleague,\nthe times follow tomorrow.\n"),
    ],
)
def test_another_format_gets_one_line_that_lists_ours(tmp_path, name, content):
    (tmp_path / name).write_bytes(as_bytes(content))
    with pytest.raises(InputError, match=rf"^[^\n]*{name} is in no format.*Praat.*Raven[^\n]*$"):
        read_cycle_file(tmp_path / name, ())


@pytest.mark.parametrize("name", ["Praat", "Praat, short", "ELAN", "Label Studio"])
@pytest.mark.parametrize("share", [0.3, 0.6, 0.9])
def test_a_cut_off_label_file_is_refused(tmp_path, name, share):
    ending, content = FORMATS[name]
    content = content(tmp_path) if callable(content) else content
    (path := tmp_path / f"a{ending}").write_text(content[: int(share * len(content))])
    with pytest.raises(InputError, match=rf"a\{ending} is (damaged|in no format)|no cycle times"):
        read_cycle_file(path, ())


def test_xml_that_expands_is_refused(tmp_path):
    content = eaf().replace("<ANNOTATION_DOC", '<!DOCTYPE a [<!ENTITY b "c">]><ANNOTATION_DOC', 1)
    (tmp_path / "a.eaf").write_text(content)
    with pytest.raises(InputError, match="is damaged"):
        read_cycle_file(tmp_path / "a.eaf", ())


def test_elans_unaligned_parts_share_their_time_evenly(tmp_path):
    split = (
        '<TIER TIER_ID="phases" PARENT_REF="sounds">'
        + "".join(
            f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{a}{b}" TIME_SLOT_REF1="{a}" '
            f'TIME_SLOT_REF2="{b}"><ANNOTATION_VALUE>x</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION>'
            "</ANNOTATION>"
            for a, b in (("t0", "free"), ("free", "t1"))
        )
        + "</TIER></ANNOTATION_DOCUMENT>"
    )
    slot = '<TIME_SLOT TIME_SLOT_ID="t1"'
    content = eaf().replace(slot, '<TIME_SLOT TIME_SLOT_ID="free"/>' + slot)
    (path := tmp_path / "a.eaf").write_text(content.replace("</ANNOTATION_DOCUMENT>", split))
    assert {(cycle.start, cycle.end) for cycle in read_cycle_file(path, ())[0]} == {
        (0.5, 1.25), (0.5, 0.875), (0.875, 1.25), (1.5, 2.75),
    }  # fmt: skip


@pytest.mark.parametrize("upload", ["5f0c1e2a-my_lung.wav", "5f0c1e2a-my_lung_Ab3dE9x.wav"])
def test_an_upload_that_label_studio_renamed_is_found(tmp_path, upload):
    write_noise(tmp_path / "my lung.wav")
    tasks = [task(audio=f"/data/upload/3/{upload}", patient="P1")]
    (path := tmp_path / "export.json").write_text(json.dumps(tasks))
    assert marks_of(open_data(tmp_path, name="table", path=str(path)), "my lung") == MARKS


def test_label_studios_csv_joins_two_choices_and_its_id_is_no_patient(tmp_path):
    cells = {"a": "normal", "b": json.dumps({"choices": ["crackle", "wheeze"]})}
    rows = [
        (1, n, write_noise(tmp_path / f"{k}.wav").name, n, cells[k]) for n, k in enumerate(cells)
    ]
    header = ["annotator", "annotation_id", "audio", "id", "label"]
    (path := tmp_path / "export.csv").write_text(as_csv(header, *rows))
    with pytest.raises(InputError, match="Name the patients"):
        open_data(tmp_path, name="table", path=str(path))
    corpus = open_data(tmp_path, "detection", name="table", path=str(path), pattern="{patient}")
    assert (list(corpus.items["label"]), corpus.warnings) == (["normal", "both"], [])


def test_label_studios_choice_on_a_region_outranks_its_phase(tmp_path):
    export = json.dumps([{"data": {"audio": UPLOAD}, "annotations": [{"result": CHOSEN}]}])
    corpus = write_study(tmp_path, ".json", export)()
    assert marks_of(corpus) == MARKS and not any("lost" in text for text in corpus.warnings)


def test_elans_text_with_an_offset_is_ambiguous(tmp_path):
    (path := tmp_path / "a.txt").write_text('"#file:///a.wav -- offset: 500"\ns\t\t0\t1\t1\tx\n')
    with pytest.raises(InputError, match="offset of 500 ms"):
        read_cycle_file(path, ())
