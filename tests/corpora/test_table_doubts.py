"""A table never reads wrongly in silence, and the advice in each message works."""

import itertools
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import following, open_data, write_noise
from lungsound.core.errors import InputError
from lungsound.corpora.advice import setting
from lungsound.corpora.lookalikes import alike_names
from lungsound.corpora.sheets.headings import matches
from lungsound.corpora.table.columns import SPELLINGS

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
    "content",
    [
        table("t0,t1", "0.5,2", "1,2.5"),
        table("Ende,Anfang", "2,0.5", "2.5,1"),
        table("a,b", "500,2000", "1000,2500"),
        table("a,b", "2000,8000", "4000,10000"),
        table("at,length", "0:00.5,1.5", "0:01,1.5"),
        table(",", "0.5,2", "1,2.5"),
        table("at,duration", "0.5,1.5", "1,1.5"),
        table("lo_min,$(hi)!='x'", "0.5,2", "1,2.5"),
    ],
)
def test_other_columns_that_could_be_times_are_named_and_never_guessed(read, content):
    corpus = read(content)
    assert times(corpus) == WHOLE
    assert times(read(content, **following(corpus.warnings[0]))) == TIMES
    assert read(content, columns="start =").warnings == []


@pytest.mark.parametrize(
    "content",
    [
        table("weight,height", "70,170", "82,181"),
        table("crackle,wheeze", "0,1", "1,1"),
        table("visit,ward", "1,7", "2,9"),
    ],
)
def test_columns_that_cannot_be_times_get_no_warning(read, content):
    assert read(content).warnings == []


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


def test_two_times_in_one_cell_are_named(read):
    assert "'when' could be times" in read(table("when", "0.5-2", '"[1, 2.5]"')).warnings[0]


def test_minutes_beside_seconds_are_refused_and_days_are_no_times(read):
    with pytest.raises(InputError, match="could each be start"):
        read(table("start (min),start (s),end (min),end (s)", "0,1,0,2", "0,1,0,2"))
    assert times(read(table("onset (days),duration (days)", "1,1", "1,2"))) == WHOLE


def test_an_unknown_unit_of_age_can_be_named(read):
    content = table("Age (Monate)", 18, 6)
    assert read(content, **following(read(content).warnings[1])).items["age"].tolist() == [1.5, 0.5]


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


RIVALS = table("t0,t1", "0.5,2", "1,2.5") + "R_01_a,1,normal,2,3\n"
REFUSED = {
    "rivals with overlooked times": (RIVALS, "differ in 't0', 't1'", 3),
    "rivals": (table("visit", 1, 1) + "R_01_a,1,normal,2", "differ in 'visit'", 2),
    "milliseconds": (table("start,end", "500,2000", "1000,2500"), "ends at 2000 s", 2),
    "times of day": (table("start,end", "14:30:00,14:31:00", "9:00:00,9:01:00"), "the audio at", 2),
    "a start and an unknown end": (table("start,until", "0.5,2", "1,2.5"), "no end", 2),
    "an unknown start": (table("start_pos,end_pos", "0.5,2", "1,2.5"), "looks like start", 2),
    "odd sets and channels": (table("set,channel", "A,left", "B,right"), "split is 'A'", 2),
    "a missing file": (table("x", "", "") + "gone,3,normal,", "no audio 'gone'", 2),
    "a blank label": (table("x", "", "") + "R_03_a,3,?,", "no label", 2),
    "no normal": ("audio,patient,label\nR_01_a,1,Control\nR_02_a,2,it's $bad", "data.normal", 2),
    "no patient": ("file,label\nR_01_a.wav,normal\nR_02_a.wav,x", "lacks patient", 2),
    "no known heading": (
        "Who,Heard,Clip\nA,normal,R_01_a.wav\nB,x,R_02_a.wav\nC,x,R_03_a.wav",
        "'Who', 'Heard', 'Clip'",
        3,
    ),
    "two labels": ("audio,patient,class,diagnosis\nR_01_a,1,normal,a\nR_02_a,2,x,b", "each be", 2),
    "unknown audio": (
        "patient,label,clip\n1,normal,R_01_a.wav\n2,x,R_02_a.wav",
        "looks like audio",
        2,
    ),
    "ids with a prefix": (
        "patient,label\nperson_1,normal\nperson_2,x",
        "has the id of a patient",
        2,
    ),
    "names before ids": ("Patient,Patient ID,label\nAnn,R_01,normal\nBo,R_02,x", "'Patient ID'", 2),
}


@pytest.mark.parametrize(("content", "found", "items"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_says_what_it_found_and_following_its_advice_succeeds(
    read, content, found, items
):
    with pytest.raises(InputError) as raised:
        read(content)
    assert found in str(raised.value)
    assert len(read(content, **following(raised.value)).items) == items


def test_advice_keeps_the_rules_that_are_set(read):
    content = "audio,patient,GOLD,set\nR_01_a,1,normal,A\nR_02_a,2,x,B"
    with pytest.raises(InputError) as raised:
        read(content, columns="label = GOLD")
    assert following(raised.value) == {"columns": ["label = GOLD", "split ="]}


@pytest.mark.parametrize("text", ["$(touch x)", "`id`", 'a"b', "it's", "a!b", r"^(\d+)_"])
def test_a_shell_runs_nothing_of_a_users_text_in_advice(text, tmp_path):
    advice = setting("normal", text)
    echoed = subprocess.run(
        ["sh", "-c", f"printf '%s\\n' {advice}"], capture_output=True, text=True, cwd=tmp_path
    )
    assert echoed.stdout.split("\n")[1].replace("\\'", "'") == f"data.normal='{text}'"
    assert following(advice) == {"normal": text}


def test_skipped_rows_are_named_beside_the_scores_and_rivals_both_go(read):
    content = table("start,end", "0.5,2", "1,2.5") + "R_03_a,3,normal,0,1\nR_03_a,3,wheeze,0,1\n"
    corpus = read(content, faults="skip")
    assert times(corpus) == TIMES
    assert corpus.description.endswith("without 2 faulty row(s)")
    assert "line 4, 5" in corpus.warnings[0]


def test_a_pattern_that_fails_shows_what_it_took(read):
    with pytest.raises(InputError, match=r"takes '01_a' from R_01_a\.wav"):
        read("patient,label\nperson_1,normal\nperson_2,x", pattern=r"_(\w+)")


def test_a_label_that_loses_all_its_items_is_named(read):
    content = "patient,label,age\nR_01,normal,1\nR_02,wheeze,2\nR_03,rub,9\nR_04,crackle,3"
    rub, crackle = read(content, keep="age < 5").warnings[1:3]
    assert ("'rub'" in rub, "data.keep" in rub, "'crackle'" in crackle) == (True,) * 3


def test_lookalike_labels_are_named_with_a_merge_that_joins_them(read):
    content = table("x", "", "") + "R_03_a,3,Wheezes,"
    corpus = read(content, **following(read(content).warnings[0]))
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
    corpus = read(content, **following(read(content).warnings[0]))
    assert (corpus.items["patient"].tolist(), corpus.warnings) == (["A", "B"], [])


def test_a_comment_that_looks_like_a_row_is_reported_and_one_may_be_the_header(read):
    content = "patient,audio,label\n# Ward 3\n# 3,R_03_a,x\n1,R_01_a,normal\n2,R_02_a,x\n"
    (warning,) = read(content).warnings
    assert warning.startswith("t.csv, line 3: it looks like a row")
    assert len(read(f"# {content}").items) == 2
