"""A user's table: as people save it, and with every fault named."""

import datetime
import re
import unicodedata

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import as_bytes, open_data, write_noise
from lungsound.core.errors import InputError
from lungsound.corpora.table import items as table_items
from lungsound.tables import cells, workbook
from lungsound.tables.text import decode

HEADER = "audio,patient,label,start,end\n"
BODY = (
    "audio/é 1.wav,007,normal,0.5,2\naudio/é 1.wav,007,râle,2,61.1\naudio/b.wav,12,normal,0,1.25\n"
)
CLEAN = HEADER + BODY
EXPECTED = [
    ["audio/b", "12", "normal", 0, 1.25],
    ["audio/é 1", "007", "normal", 0.5, 2],
    ["audio/é 1", "007", "râle", 2, 61.1],
]
SEMICOLONS = CLEAN.replace(",", ";").replace(".5", ",5").replace("1.1", "1,1").replace(".25", ",25")
SAVED_AS = {
    "clean": CLEAN,
    "semicolons and decimal commas": SEMICOLONS,
    "excel's hint": "sep=;\n" + SEMICOLONS,
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"'),
    "tabs in utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "bom": CLEAN.encode("utf-8-sig"),
    "windows-1252": CLEAN.encode("cp1252"),
    "a mac's accents": CLEAN.replace("é", unicodedata.normalize("NFD", "é")),
    "backslashes": CLEAN.replace("/", "\\"),
    "another machine's paths": CLEAN.replace("audio/", "C:\\Users\\me\\Study\\Audio\\"),
    "another machine's folders": CLEAN.replace("audio/", "/home/me/recordings/"),
    "bare names": CLEAN.replace("audio/", "").replace(".wav", ""),
    "upper case": CLEAN.replace("audio", "AUDIO").replace("wav", "WAV").replace("label", "LABEL"),
    "a title": "Patient, label and more\n\n,,,,\n" + CLEAN,
    "empty rows and stray spaces": CLEAN.replace(",", " ,\xa0").replace("\n", " \n,,,,\n\n"),
    "other headings": "File name,Subject ID,Diagnosis,Start time (s),end_sec\n" + BODY,
    "clock times": CLEAN.replace("61.1", "1:01.1").replace("0.5", "00:00:00.500"),
    "full-width digits": CLEAN.replace("0.5", "\uff10\uff0e\uff15"),
    "units in cells": CLEAN.replace("0.5", "500 ms").replace("61.1", "61.1s"),
    "a full stop": CLEAN.replace("normal", "normal.", 1),
    "text guards": CLEAN.replace(",007,n", ",'007,n").replace(",007,r", ',="007",r'),
    "an id as a float": CLEAN.replace(",12,", ",12.0,"),
    "pasted twice": CLEAN + CLEAN,
    "a note on two lines": CLEAN.replace("end\n", "end,note\n").replace(",2\n", ',2,"a,\nb"\n'),
    "milliseconds and durations": (
        "id,file,class,start_ms,Duration [s],subject\n1,é 1,râle,2000,59.1,007\n"
        "2,b,normal,0,1.25,12\n3,é 1,normal,500,1.5,007\n"
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_noise(folder / "audio" / "é 1.wav", seconds=62)
    write_noise(folder / "audio" / "b.wav")
    write_noise(folder / "audio" / "four.wav", channels=4)
    for name in ("x/same.wav", "y/same.wav", "many/r_ch2.wav", "many/r_ch10.wav"):
        write_noise(folder / name)
    (folder / "broken.wav").write_text("no audio")
    return folder


def read(folder, content, **data):
    path = folder / "table.csv"
    path.write_bytes(as_bytes(content))
    return open_data(folder / ".cache", name="table", path=str(path), **data)


def rows_of(corpus):
    return corpus.items[["recording", "patient", "label", "start", "end"]].values.tolist()


def read_workbook(folder, book):
    book.save(folder / "table.xlsx")
    return open_data(folder / ".cache", name="table", path=str(folder / "table.xlsx"))


def workbook_of(text):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(line.split(","))
    return book


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_table_reads_alike_however_it_was_saved(folder, content):
    corpus = read(folder, content)
    assert rows_of(corpus) == EXPECTED
    assert (corpus.task.classes, corpus.task.unit) == (("normal", "râle"), "cycle")


def test_a_workbook_reads_as_it_is_shown(folder):
    book = workbook_of("Our study\n\n" + CLEAN)
    sheet = book.active
    sheet["B4"], sheet["B4"].number_format = 7, "000"
    sheet.merge_cells("B4:B5")
    sheet["B6"], sheet["E6"], sheet["D4"] = 12.0, 1.25, datetime.time(0, 0, 0, 500_000)
    sheet["E4"], sheet["E4"].number_format = datetime.time(0, 2), "h:mm"  # typed as 0:02
    sheet["E5"] = datetime.timedelta(seconds=61.1)
    sheet["Z1000000"].number_format = "0.0"
    book.create_sheet("Notes", 0)["A1"] = "See the next sheet"
    assert rows_of(read_workbook(folder, book)) == EXPECTED


def test_a_workbook_that_could_be_misread_is_refused(folder, monkeypatch):
    book = workbook_of(CLEAN)
    book.active["D2"], book.active["E3"] = "=1/2", datetime.date(2026, 5, 1)
    with pytest.raises(InputError, match=r"(?s)row 2: start is a formula.*row 3: end is '2026-05"):
        read_workbook(folder, book)
    book.copy_worksheet(book.active)
    with pytest.raises(InputError, match="a table on each of Sheet, Sheet Copy"):
        read_workbook(folder, book)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="the limit for a workbook"):
        read_workbook(folder, book)
    with pytest.raises(InputError, match="Save it as xlsx or CSV"):
        read(folder, b"\xd0\xcf\x11\xe0 an old xls")


def test_another_code_page_is_named_in_a_warning_and_can_be_set(folder):
    content = (HEADER + "b,1,normal,0,1\nb,1,hışıltı,1,2\n").encode("cp1254")  # noqa: RUF001
    assert "data.encoding" in read(folder, content).warnings[0]
    corpus = read(folder, content, encoding="cp1254")
    assert (corpus.task.classes[1], corpus.warnings) == ("hışıltı", [])  # noqa: RUF001


FAULTS = {
    "gone.wav,1,normal,0,1": "there is no audio 'gone.wav'",
    "same.wav,2,normal,0,1": "could be x/same.wav, y/same.wav",
    "z/same.wav,2,normal,0,1": "there is no audio 'z/same.wav'",
    "broken.wav,3,normal,0,1": "damaged or not audio",
    ",4,normal,0,1": "no audio",
    "x/same,,normal,0,1": "no patient",
    "b,12,,1,2": "no label",
    "b,12,#REF!,1,1.5": "spreadsheet's error",
    "b,12,normal,2,1": "cannot run from 2 to 1",
    "b,12,normal,1,9": "the audio at 3.000 s",
    "b,12,normal,1,": "no end",
    "b,12,normal,soon,2": "start is 'soon'",
    "b,12,normal,0:75,2": "start is '0:75'",
    "b,12,normal,1,5,2,5": "2 more value",
    "b,12,râle,0,1.25": "differ in label",
    "b,13,normal,2,3": "to the patients 12, 13",
    "y/same,7,normal,0,1": "'007' and '7' may be one patient",
    "four,1.23E+11,normal,0,1": "cut short",
}


def test_all_faults_are_listed_at_once_each_with_its_row(folder):
    with pytest.raises(InputError) as raised:
        read(folder, CLEAN + "\n".join(FAULTS))
    lines = str(raised.value).splitlines()
    for number, cause in enumerate(FAULTS.values(), 5):
        assert any(
            re.search(rf"line (\d+, )*{number}[:,]", line) and cause in line for line in lines
        ), cause
    assert len(lines) == len(FAULTS) + 1 and "data.columns" in lines[-1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows under its header"),
        (BODY, "no header that names patient and label"),
        ("audio,patient,stage\nb,1,x", r"line 1: the header lacks label.*'stage'.*data\.columns"),
        ("audio,patient,class,diagnosis\nb,1,x,y", "'class' and 'diagnosis' could each be label"),
        ('audio,patient,label,note\nb,1,normal,"\nx/same,2,x,a\nfour,3,x,"\n', "line 2: a quote"),
        ("b,1,normal,0,1\n" + CLEAN, "line 1: it looks like data, but is above the header"),
        ("patient,label,my sound\n1,x,b.wav", "'my sound' names audio"),
        ("audio,patient,label,start_pos\nb,1,x,400", "'start_pos' may hold times"),
        (HEADER + "b,1,unknown,0,1", "no label.*If 'unknown' is one"),
        ("audio,patient,label,channel\nmany,1,x,3", "none of its files has that"),
        ("audio,patient,label,channel\nb,1,x,1\nb,1,x,2", "line 2, 3: .* differ in channel"),
        (HEADER + 'b,1,"normal,0,1\nb,1,x,1,2\n', "line 2: a quote"),
        ("audio,patient,label,split\nb,1,x,train\nfour,2,x,", "line 3: no split"),
        ("audio,patient,label,fold\nb,1,x,first", "fold is 'first'"),
        ("audio,patient,label,channel\nfour,1,x,5", "channel is 5, but four.wav has 4"),
        ("file,pid,label,start (ms),end (ms)\nb,1,x,0,1.500", "decimal or for thousands"),
        ("audio,patient,label\nb,1,A\nfour,2,B", "data.normal is empty.*are A, B"),
        ("audio,patient,label\nb,1,normal", "and at least one more"),
    ],
)
def test_a_table_that_cannot_be_used_gets_its_cause(folder, content, message):
    with pytest.raises(InputError, match=message):
        read(folder, content)


def test_params_name_columns_and_drop_unlabelled_rows(folder):
    content = "audio,who,label,GOLD stage,sex\nb,1,?,0,1\nfour,2,?,4.0,2\nx/same,3,?,,1\n"
    columns = ["patient = who", "label = gold stage", "sex ="]
    corpus = read(folder, content, columns=columns, normal=0, drop="NA")
    assert corpus.task.classes == ("0", "4")
    assert corpus.items[["label_2", "sex_2"]].values.tolist() == [["?", "1"]] + [["?", "2"]] * 4


def test_names_that_differ_in_case_are_one(folder):
    content = (
        "b,P1,Fine  crackle,0,1\nb,p1,fine crackle,1,2\nb,P1,FINE_CRACKLE.,2,3\nb,P1,Normal,0,3"
    )
    items = read(folder, HEADER + content).items
    assert (items["patient"].nunique(), items["label"].nunique()) == (1, 2)


def test_each_channel_is_an_item_in_one_file_or_many(folder):
    for many in ("many", "many/r_ch*.wav", "MANY\\r_*", "r_ch*"):
        items = read(folder, f"{HEADER}four,1,normal,0,1\n{many},2,x,1,2").items
        assert list(items["channel"]) == [1, 2, 3, 4, 2, 10]
        assert list(items["item"][3:]) == ["audio/four:ch04:01", "many/r_ch2:01", "many/r_ch10:01"]


@pytest.mark.parametrize(("given", "expected"), [((1, 4), [1, 4]), ((0, 3), [1, 4])])
def test_channels_count_from_1_unless_the_table_has_a_0(folder, given, expected):
    content = "audio,patient,label,channel\nfour,1,normal,{}\nfour,1,x,ch{}".format(*given)
    corpus = read(folder, content)
    assert list(corpus.items["channel"]) == expected
    assert len(corpus.warnings) == (0 in given)


def test_a_channel_picks_among_files_which_may_count_from_0(folder):
    content = "audio,patient,label,channel\nmany,1,normal,2\nmany,1,x,10\n"
    assert [row[::2] for row in rows_of(read(folder, content))] == [
        ["many/r_ch2", "normal", 3],
        ["many/r_ch10", "x", 3],
    ]
    for name in ("zero/ch0.wav", "zero/ch1.wav"):
        write_noise(folder / name)
    items = read(folder, "audio,patient,label\nzero,1,normal\nb,2,x").items
    assert list(items["channel"].dropna()) == [1, 2]


def test_a_vague_heading_is_used_with_a_warning_and_an_age_has_its_unit(folder):
    corpus = read(
        folder, "file,pid,Group,Age (mos)\nb,1,None,24\nx/same,2,x,3 Years", normal="none"
    )
    assert list(corpus.items["age"]) == [2, 3]
    assert ["'Group' as label" in warning for warning in corpus.warnings] == [True]


def test_a_row_without_times_among_others_labels_its_file_with_a_warning(folder):
    corpus = read(folder, CLEAN + "x/same,5,normal,,\n")
    assert rows_of(corpus)[-1] == ["x/same", "5", "normal", 0, 3]
    assert corpus.warnings[0].startswith("table.csv, line 5: it has no times")


def test_too_many_items_are_refused(folder, monkeypatch):
    monkeypatch.setattr(table_items, "MAX_ITEMS", 2)
    with pytest.raises(InputError, match="over 2 items"):
        read(folder, CLEAN)


@given(st.integers(0, 10**7))
def test_a_time_is_one_number_in_every_notation(milliseconds):
    minutes, rest = divmod(milliseconds, 60_000)
    clock = f"{minutes}:{rest / 1000:06.3f}"
    spellings = (clock, clock.replace(".", ","), f"{milliseconds} ms", f"{milliseconds / 1000}")
    assert {cells.parse_seconds(text, "t") for text in spellings} == {milliseconds / 1000}


@given(st.binary(max_size=40) | st.text('b1n.,;:*/\\\t\n "-\0', max_size=40).map(str.encode))
def test_any_further_bytes_give_items_or_a_message(folder, content):
    try:
        corpus = read(folder, CLEAN.encode() + content)
    except InputError as fault:
        assert "table.csv" in str(fault)
    else:
        assert len(corpus.items) >= 3
        assert corpus.items["item"].is_unique


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("last", ["râle", "café", "±5 °C", "Größe\n"])
def test_a_short_table_is_decoded_whatever_its_last_letters(tmp_path, encoding, last):
    (tmp_path / "t.csv").write_bytes((content := f"patient,label\n1,{last}").encode(encoding))
    assert decode(tmp_path / "t.csv") == (content, encoding == "cp1252")


def test_labels_that_a_model_proposed_are_marked_wherever_the_table_is_used(tmp_path):
    for name in "ab":
        write_noise(tmp_path / f"{name}.wav")
    rows = "file,patient,proposed_by,label\na.wav,1,pretrained-2,normal\nb.wav,2,,wheeze\n"
    (tmp_path / "labels.csv").write_text(rows)
    corpus = open_data(tmp_path, name="table", path=str(tmp_path / "labels.csv"))
    assert corpus.description.endswith("labels checked from a model's answers")
    assert "flatters that model" in corpus.findings[0].text
