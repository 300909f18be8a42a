"""The patient's id in a file's path."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lungsound.core.errors import InputError
from lungsound.tables.patterns import all_ids_by_pattern, checked_pattern


def ids(pattern, *names):
    files = {Path("/my_study") / name: name for name in names}
    return list(all_ids_by_pattern(pattern, files, "pattern").values())


@given(
    st.lists(st.sampled_from(["day_1", "visit2", "a b", "x.y"]), max_size=3),
    st.text("AB19-+.éराम ", min_size=1).filter(lambda text: text == text.strip()),
    st.sampled_from(["L1", "left_base", "2_1.5"]),
)
def test_a_template_reads_the_name_in_any_folder(folders, patient, site):
    assert ids("{patient}_{site}", "/".join([*folders, f"{patient}_{site}.wav"])) == [patient]


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("{patient}/{site}", "ward_1/H1/left_base.wav"),
        ("{patient}\\{visit}\\{site}", "H1/day_1/L1.wav"),
        ("{date}_{patient}", "2024-01-02_H1.wav"),
        ("rec-{Patient}.wav", "a/REC-H1.WAV"),
        ("^(.+?)_", "H1_L1.wav"),
        ("^([^/]+)/", "H1/L1.wav"),
    ],
)
def test_other_layouts(pattern, name):
    assert ids(pattern, name) == ["H1"]


@pytest.mark.parametrize(
    ("names", "readings"),
    [
        (("day_1/H001_L1.wav", "day_2/H003_L1.wav"), "H001 by name, and of day by path"),
        (("visit1/H1_L1.wav", "visit2/H1_L1.wav"), "H1 by name, and of visit2/H1 by path"),
    ],
)
def test_an_expression_with_two_readings_stops(names, readings):
    with pytest.raises(InputError, match=readings):
        ids("^(.+?)_", *names)


@pytest.mark.parametrize(
    ("pair", "count"),
    [("राम रीमा", 2), ("A+ A-", 2), ("1.1 1-01", 2), ("1.1 1.01", 2), ("é e", 2), ("P07 p7", 1)],
)
def test_only_case_and_leading_zeros_are_ignored(pair, count):
    assert len(set(ids("{patient}_{site}", *(f"{own}_L1.wav" for own in pair.split())))) == count


@pytest.mark.parametrize("pattern", ["{id}_{site}", "{patient}{site}", "{patient}_{patient}"])
def test_a_template_that_cannot_be_meant_is_refused(pattern):
    with pytest.raises(ValueError, match="as in"):
        checked_pattern(pattern)
