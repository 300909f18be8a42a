"""A table never reads wrongly in silence, and no message guesses at what was meant."""

import itertools
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import advised, open_data, write_noise
from lungsound.core.errors import InputError
from lungsound.corpora.table.columns import SPELLINGS
from lungsound.tables.header import matches
from lungsound.tables.lookalikes import alike_names

TIMES = [[0.5, 2], [1, 2.5]]
WHOLE = [[0, 3], [0, 3]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name in ("R_01_a", "R_02_a", "R_03_a"):
        write_noise(folder / f"{name}.wav")

    def read(content, **data):
        (folder / "t.csv").write_text(content)
        return open_data(folder / ".cache", name="table", path=str(folder / "t.csv"), **data)

    return read


def table(headings, first, second):
    return f"audio,patient,label,{headings}\nR_01_a,1,normal,{first}\nR_02_a,2,wheeze,{second}\n"


def times(corpus):
    return corpus.items[["start", "end"]].values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(
            table(headings, "0.5,2", "1,2.5")
            for headings in (
                "tmin,tmax", "T_min,T_MAX", "xmin,xmax", "Time Begin,Time Stop",
                "onset_time,offset_time", "Breath start time,Breath end time",
                "Start of cycle,End of the cycle", "startOfEvent,endOfEvent", "sec_start,sec_end",
                "Start (mm:ss),End (min:sec)",
            )
        ),
        table("offset,duration", "0.5,1.5", "1,1.5"),
        table("ms_start,End time (in milliseconds)", "500,2000", "1000,2500"),
        table("start_sample,End (samples)", "2000,8000", "4000,10000"),
    ],
)  # fmt: skip
def test_times_are_read_under_any_known_heading(read, content):
    corpus = read(content)
    assert (times(corpus), corpus.warnings) == (TIMES, [])


@given(
    st.sampled_from(
        [
            ("patient", "patient id"),
            ("audio", "audio file name"),
            ("label", "class label"),
            ("start", "cycle start time"),
            ("bmi", "body mass index"),
        ]
    ),
    st.sampled_from([" ", "_", "-", "."]),
    st.sampled_from([str.upper, str.title, str.lower]),
)
def test_a_heading_is_known_in_any_case_and_word_order(column, sign, case):
    name, heading = column
    for order in itertools.permutations(heading.split()):
        assert list(matches([case(sign.join(order))], SPELLINGS)) == [name]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (table("t0,t1", "0.5,2", "1,2.5"), ["start = t0", "end = t1"]),
        (table("Ende,Anfang", "2,0.5", "2.5,1"), ["start = Anfang", "end = Ende"]),
        (table("a,b", "500,2000", "1000,2500"), ["start (ms) = a", "end (ms) = b"]),
        (table("a,b", "2000,8000", "4000,10000"), ["start (samples) = a", "end (samples) = b"]),
        (table("at,length", "0:00.5,1.5", "0:01,1.5"), ["start = at", "duration = length"]),
    ],
)
def test_other_columns_of_numbers_are_named_and_never_taken_for_times(read, content, columns):
    corpus = read(content)
    (warning,) = corpus.warnings
    assert times(corpus) == WHOLE and "each row labels its whole file" in warning
    assert all(repr(rule.split(" = ")[1]) in warning for rule in columns) and "-S" not in warning
    assert times(read(content, columns=columns)) == TIMES
    assert read(content, columns="start =").warnings == []


@pytest.mark.parametrize(
    "content", [table("at,duration", "0.5,1.5", "1,1.5"), table("when", "0.5-2", '"[1, 2.5]"')]
)
def test_no_other_form_of_times_is_passed_over_in_silence(read, content):
    assert "each row labels its whole file" in read(content).warnings[0]


@pytest.mark.parametrize("unit", ["frames", "ticks", "cs"])
def test_a_time_in_an_unknown_unit_is_never_taken_for_seconds(read, unit):
    with pytest.raises(InputError, match=unit):
        read(table(f"start ({unit}),end ({unit})", "1,2", "1,3"))


@pytest.mark.parametrize(
    "content",
    [
        table("Onset", "2024-01-02", "3.2.2024"),
        table("Onset", "sudden", "slow"),
        table("Onset", "3", "14"),
        table("Start,End", "2024-01-02,2024-01-09", "2024-02-03,2024-03-01"),
        table("Tmin,Tmax", "36.5,38.2", "36.9,39"),
    ],
)
def test_a_column_that_only_has_a_times_heading_is_kept_as_another(read, content):
    corpus = read(content)
    assert times(corpus) == WHOLE
    assert "holds no times" in corpus.warnings[0]
    assert corpus.items.iloc[0, -1] == content.split("\n")[1].split(",")[-1]


@pytest.mark.parametrize(
    ("heading", "cell", "years"),
    [
        ("Age (months old)", "18", 1.5), ("months_of_age", "18", 1.5), ("Age in weeks", "0", 0),
        ("Age (at visit)", "18", 18), ("Age [at visit, mo]", "18", 1.5), ("Age (0-99)", "18", 18),
        ("Age (Monate)", "18 months", 1.5), ("age", "90+", 90), ("Age (Monate)", "18", None),
        ("Age (10 years)", "3", None), ("age", "18 Monate", None), ("age", "30-39", None),
        ("age", "999", None), ("age", "#REF!", None),
    ],
)  # fmt: skip
def test_an_age_has_a_known_unit_or_is_blank_with_a_warning(read, heading, cell, years):
    corpus = read(table(f'"{heading}"', cell, ""))
    assert corpus.items["age"].dropna().tolist() == ([] if years is None else [years])
    assert any("line 2: age is left blank" in text for text in corpus.warnings) == (years is None)


def test_a_column_may_give_each_ages_unit(read):
    assert read(table("age,Age units", "18,Months", "2,")).items["age"].tolist() == [1.5, 2]


def test_minutes_beside_seconds_are_refused_and_days_are_no_times(read):
    with pytest.raises(InputError, match="could each be start"):
        read(table("start (min),start (s),end (min),end (s)", "0,1,0,2", "0,1,0,2"))
    assert times(read(table("onset (days),duration (days)", "1,1", "1,2"))) == WHOLE


def test_an_unknown_unit_of_age_can_be_named(read):
    content = table("Age (Monate)", 18, 6)
    setting = advised(read(content).warnings[1], HEADING="Age (Monate)")
    assert read(content, **setting).items["age"].tolist() == [1.5, 0.5]


def test_an_odd_value_costs_only_itself_and_a_stray_mark_only_its_row(read):
    corpus = read(
        table("sex,bmi,start,end", "1,22,0.5,2", "F,obese,1,2.5") + "R_01_a,1,normal,,,2,2.004"
    )
    assert corpus.items[["sex", "bmi"]].astype(object).fillna(0).values.tolist() == [
        [0, 22],
        ["F", 0],
    ]
    assert [text.split(": ")[0][-6:] for text in corpus.warnings] == ["line 2", "line 3", "line 4"]


def test_a_row_that_is_dropped_may_have_faults(read):
    content = table("start,end", "0.5,2", "1,2.5") + "gone,3,Unknown,x,\nR_01_a,1,Unknown,0.5,2\n"
    assert times(read(content, drop="unknown")) == TIMES


def test_rows_with_times_may_repeat_but_a_differing_column_is_named(read):
    corpus = read(table("start,end,by", "0.5,2,A", "1,2.5,A") + "R_01_a,1,normal,0.5,2,B")
    assert times(corpus) == TIMES
    assert "repeats an earlier row in all but 'by'" in corpus.warnings[0]


def columns(*rules):
    return {"columns": list(rules)}


SKIP = {"faults": "skip"}
REFUSED = {
    "rivals with overlooked times": (
        table("t0,t1", "0.5,2", "1,2.5") + "R_01_a,1,normal,2,3\n",
        "differ in 't0', 't1'",
        columns("start = t0", "end = t1"),
        3,
    ),
    "rivals": (
        table("visit", 1, 1) + "R_01_a,1,normal,2", "in 'visit'", columns("ignore = visit"), 2
    ),
    "milliseconds": (
        table("start,end", "500,2000", "1000,2500"),
        "ends at 2000 s",
        columns("start (ms) = start", "end (ms) = end"),
        2,
    ),
    "times of day": (
        table("start,end", "14:30:00,14:31:00", "9:00:00,9:01:00"),
        "the audio at",
        columns("start =", "end ="),
        2,
    ),
    "an odd end": (table("start,until", "0.5,2", "1,2.5"), "'until'", columns("end = until"), 2),
    "an unknown start": (
        table("start_pos,end_pos", "0.5,2", "1,2.5"),
        "'start_pos' may hold times",
        columns("start = start_pos", "end = end_pos"),
        2,
    ),
    "odd sets and channels": (
        table("set,channel", "A,left", "B,right"), "is 'A'", columns("split =", "channel ="), 2
    ),
    "a missing file": (table("x", "", "") + "gone,3,normal,", "no audio 'gone'", SKIP, 2),
    "a blank label": (table("x", "", "") + "R_03_a,3,?,", "no label", SKIP, 2),
    "no normal": (
        "audio,patient,label\nR_01_a,1,Control\nR_02_a,2,it's $bad",
        "are Control, it's $bad",
        {"normal": "Control"},
        2,
    ),
    "no patient": (
        "file,label,LabelCode\nR_01_a.wav,normal,0\nR_02_a.wav,x,1",
        "the header lacks patient. Its",
        {"pattern": "R_{patient}_{site}"},
        2,
    ),
    "an id that may number the files": (
        "id,file,label\n1,R_01_a.wav,normal\n2,R_02_a.wav,x",
        "'id' could number the patients or the recordings",
        columns("patient = id"),
        2,
    ),
    "no known heading": (
        "Who,Heard,Clip\nA,normal,R_01_a.wav\nB,x,R_02_a.wav\nC,x,R_03_a.wav",
        "'Who', 'Heard', 'Clip'",
        columns("patient = Who", "label = Heard", "audio = Clip"),
        3,
    ),
    "two labels": (
        "audio,patient,class,diagnosis\nR_01_a,1,normal,a\nR_02_a,2,x,b",
        "each be",
        columns("label = class"),
        2,
    ),
    "an empty column taken for the label": (
        "audio,patient,type,heard\nR_01_a,1,,normal\nR_02_a,2,,x",
        "'type' was taken for the label, and is empty in every row",
        columns("label = heard"),
        2,
    ),
    "unknown audio": (
        "patient,label,clip\n1,normal,R_01_a.wav\n2,x,R_02_a.wav",
        "'clip' names audio",
        columns("audio = clip"),
        2,
    ),
    "ids with a prefix": (
        "patient,label\nperson_1,normal\nperson_2,x",
        "has the id of a patient",
        {"pattern": "R_{patient}_{site}"},
        2,
    ),
    "names before ids": (
        "Patient,Patient ID,label\nAnn,R_01,normal\nBo,R_02,x",
        "'Patient ID'",
        columns("patient = Patient ID"),
        2,
    ),
}  # fmt: skip


@pytest.mark.parametrize(("content", "found", "choice", "items"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_says_what_it_found_and_names_the_setting_that_mends_it(
    read, content, found, choice, items
):
    with pytest.raises(InputError) as raised:
        read(content)
    assert found in str(raised.value) and f"data.{next(iter(choice))}" in str(raised.value)
    assert len(read(content, **choice).items) == items
    # A setting holds no guess, so none of the table's words, and nothing that cmd would keep.
    for setting in re.findall(r'-S ("[^"]*"|[^\s,]+)', str(raised.value)):
        assert not setting.startswith("'") and advised(f"-S {setting}")
        assert not re.search(r"t0|visit|until|_pos|Control|LabelCode|Who|[Hh]eard|[Cc]lip", setting)


def test_data_without_a_normal_item_is_scored_and_never_trained_on(read):
    content = "audio,patient,label\nR_01_a,1,crackle\nR_02_a,2,wheeze"
    assert read(content, is_split=False).task.classes == ("normal", "crackle", "wheeze")
    with pytest.raises(
        InputError, match=r"needs normal items, but the labels are crackle, wheeze.$"
    ):
        read(content)


def test_under_detection_a_row_with_a_file_alone_is_a_normal_recording(read):
    content = "filename,onset,offset,event_label\nR_01_a.wav,,,\nR_02_a.wav,1,2,wheeze"
    corpus = read(content, task="detection", pattern="R_{patient}_a")
    assert list(corpus.items["label"]) == ["normal", "wheeze"]


def test_skipped_rows_are_named_beside_the_scores_and_rivals_both_go(read):
    content = table("start,end", "0.5,2", "1,2.5") + "R_03_a,3,normal,0,1\nR_03_a,3,wheeze,0,1\n"
    corpus = read(content, faults="skip")
    assert times(corpus) == TIMES
    assert corpus.description.endswith("without 2 faulty row(s)")
    assert "line 4, 5" in corpus.warnings[0]


def test_a_label_that_loses_all_its_items_is_named(read):
    content = "patient,label,age\nR_01,normal,1\nR_02,wheeze,2\nR_03,rub,9\nR_04,crackle,3"
    rub, crackle = read(content, keep="age < 5").warnings[1:3]
    assert ("'rub'" in rub, "data.keep" in rub, "'crackle'" in crackle) == (True,) * 3


def test_lookalike_labels_are_named_with_a_merge_that_joins_them(read):
    content = table("x", "", "") + "R_03_a,3,Wheezes,"
    warning = read(content).warnings[0]
    assert "'Wheezes' and 'wheeze'" in warning
    corpus = read(
        content, **advised(warning, **{"NAME = LABEL | LABEL": "wheeze = wheeze | Wheezes"})
    )
    assert (corpus.task.classes, corpus.warnings) == (("normal", "wheeze"), [])


@pytest.mark.parametrize(
    "pair",
    [
        "wheeze/wheezes", "wheezing/wheeze", "rhonchus/rhonchi", "normal/nromal", "crackle/crakle",
        "crackles/crakle", "fine crackle/finecrackle", "crackle+wheeze/Wheeze and Crackles",
        "COPD 1/COPD1", "râle/rale", "non-chronic/non chronic", "喘鸣 音/喘鸣音", "weeze/wheeze",
        "COPD/CODP", "fine crackle/finecrackles",
    ],
)  # fmt: skip
def test_labels_that_look_alike(pair):
    assert alike_names(pair.split("/")) == [pair.split("/")]


def test_labels_that_differ_for_a_reason():
    labels = (
        "normal/abnormal/URTI/LRTI/COPD1/COPD2/Stage I/Stage II/typical/atypical/COVID+/COVID-/"
        "crackle/no crackle/fine crackle/coarse crackle/inspiratory/expiratory/healthy/unhealthy/"
        "Bronchitis/Bronchiolitis/Bronchiectasis/CAS/DAS/CAS & DAS/I/E/喘鸣/正常/+/++/<5/>5"
    )
    assert alike_names(labels.split("/")) == []


@pytest.mark.parametrize(
    ("ids", "are_alike"),
    [
        *(
            (ids, True)
            for ids in (
                "José/Jose",
                "P007/7",
                "Ann Lee/Lee Ann",
                "H01_v1/H01_v2",
                "H01/H01b",
                "1O2/102",
                "P01/P01_2",
                "O'Brien/OBrien",
            )
        ),
        *((ids, False) for ids in ("A1/B1", "1_2/2_1", "P1/P11", "Ann/Anna", "H01/H02", "1_2/1_3")),
    ],
)
def test_ids_that_look_like_one_person(read, ids, are_alike):
    a, b = ids.split("/")
    warnings = read(f"audio,patient,label\nR_01_a,{a},normal\nR_02_a,{b},x").warnings
    assert [repr(a) in text and repr(b) in text for text in warnings] == [True] * are_alike


@pytest.mark.parametrize(
    ("second", "is_doubted"), [("21,F", False), ("70,F", True), ("20,M", True), (",", False)]
)
def test_an_id_that_looks_like_two_people(read, second, is_doubted):
    warnings = read(table("age,sex", "20,F", second).replace(",2,", ",1,")).warnings
    assert ["two people: '1'" in text for text in warnings] == [True] * is_doubted


def test_a_second_column_of_patients_is_named(read):
    content = table("Patient ID", "A", "B")
    corpus = read(content, **advised(read(content).warnings[0], HEADING="Patient ID"))
    assert (corpus.items["patient"].tolist(), corpus.warnings) == (["A", "B"], [])


def test_a_comment_that_looks_like_a_row_is_reported_and_one_may_be_the_header(read):
    content = "patient,audio,label\n# Ward 3\n# 3,R_03_a,x\n1,R_01_a,normal\n2,R_02_a,x\n"
    (warning,) = read(content).warnings
    assert warning.startswith("t.csv, line 3: it looks like a row")
    assert len(read(f"# {content}").items) == 2
