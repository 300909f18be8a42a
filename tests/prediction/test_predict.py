"""Labelling from Python, with the stored model on a synthetic recording."""

import errno
import shutil
import tempfile
import tracemalloc
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st

import lungsound
from helpers import REAL_DATA, STORED, encode, make_params, needs_real_data, read_audio
from lungsound import InputError
from lungsound.audio import decoding
from lungsound.inference.windows import merged, slide
from lungsound.models.description import read_description, write_description
from lungsound.prediction.audio_buffer import buffered
from lungsound.prediction.request import open_file

SOUND, RATE = soundfile.read(STORED / "demo.flac")
SECONDS = len(SOUND) / RATE
MODEL = lungsound.load(STORED / "format1")
P_COLUMNS = [f"p_{name}" for name in MODEL.classes]

pytestmark = pytest.mark.filterwarnings("ignore::lungsound.PredictionWarning")


def assert_alike(ours, theirs, tolerance=1e-4):
    assert list(ours["predicted"]) == list(theirs["predicted"])
    np.testing.assert_allclose(ours[P_COLUMNS], theirs[P_COLUMNS], atol=tolerance)


def with_warnings(*arguments, stethoscope="Meditron", **options):
    """The table, and the warnings after the one that the model is the demo's."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = MODEL.predict(*arguments, stethoscope=stethoscope, **options)
    first, *rest = (str(warning.message) for warning in caught)
    assert "synthetic demo" in first
    return table, rest


def altered(tmp_path, **changes):
    folder = shutil.copytree(STORED / "format1", tmp_path / "model")
    write_description(folder, read_description(folder).model_copy(update=changes))
    return lungsound.load(folder)


@pytest.fixture(scope="module")
def plain():
    return MODEL.predict(STORED / "demo.flac")


def test_windows_cover_a_clean_recording_without_a_warning():
    table, said = with_warnings(STORED / "demo.flac")
    assert list(table) == ["file", "channel", "start", "end", "predicted", *P_COLUMNS, "reason"]
    assert (table["start"].iloc[0], table["end"].iloc[-1]) == (0, pytest.approx(SECONDS))
    assert list(table["predicted"]) == [name[2:] for name in table[P_COLUMNS].idxmax(axis=1)]
    assert table["predicted"].nunique() > 1
    assert not said


@pytest.mark.parametrize(
    "samples",
    [SOUND, SOUND / 10, SOUND * 3000, SOUND[None], list(SOUND), (SOUND * 2**15).astype("int16")],
    ids=["floats", "tenth", "unscaled", "channels first", "list", "integers"],
)
def test_an_array_at_any_volume_is_labelled_as_its_file(plain, samples):
    assert_alike(MODEL.predict(samples, RATE), plain, 0.005)


@pytest.mark.parametrize("kind", ["wav", "ogg", "mp3", "m4a"])
def test_a_copy_in_another_format_and_rate_is_labelled_alike(plain, tmp_path, kind):
    path, samples = tmp_path / f"a.{kind}", soxr.resample(SOUND, RATE, 44_100)
    if codec := {"mp3": "libmp3lame", "m4a": "aac"}.get(kind):
        encode(path, samples, 44_100, codec)
    else:
        soundfile.write(path, samples, 44_100)
    changes = (MODEL.predict(path)[P_COLUMNS] - plain[P_COLUMNS]).abs().to_numpy()
    assert changes.mean() < (0.002 if kind == "wav" else 0.05)


@needs_real_data
def test_published_recordings_and_their_4_khz_copies_are_labelled_alike(tmp_path):
    for path in (REAL_DATA / "as-published" / "icbhi").glob("*.wav"):
        samples, rate = soundfile.read(path)
        soundfile.write(tmp_path / "a.wav", soxr.resample(samples, rate, 4000), 4000, "PCM_24")
        assert_alike(MODEL.predict(tmp_path / "a.wav"), MODEL.predict(path), 0.01)


@given(block=st.integers(500, 60_000))
def test_a_tape_holds_what_training_reads_whatever_the_blocks(block):
    params = make_params({"audio.rate": 3000, "audio.lowpass": 1000}).audio
    expected = read_audio(STORED / "demo.flac", params)
    with (
        mock.patch.object(decoding, "BLOCK_FRAMES", block),
        buffered(open_file(STORED / "demo.flac"), [1], params) as (buffer,),
    ):
        np.testing.assert_allclose(buffer[:], expected, atol=1e-5)


def test_a_recording_is_never_in_memory_whole(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.resize(SOUND, 1800 * RATE), RATE)
    tracemalloc.start()
    table = MODEL.predict(tmp_path / "a.wav", cycles=[(1, 3), (1797, 1799)])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(table) == 2
    assert peak < 1800 * RATE * 4 / 2


def test_a_frame_of_cycles_is_read_as_a_table_is(plain):
    others = plain.assign(file="other.wav", start=0)
    again = MODEL.predict(plain["file"].unique(), cycles=pd.concat([others, plain]))
    pd.testing.assert_frame_equal(again, plain)


def test_channels_are_labelled_one_by_one_picked_or_mixed(plain):
    both = np.c_[SOUND, SOUND[::-1]]
    each = MODEL.predict(both, RATE)
    assert_alike(each[each["channel"] == 1], plain)
    assert_alike(each[each["channel"] == 2], MODEL.predict(SOUND[::-1], RATE))
    assert MODEL.predict(both, RATE, channel=2).equals(each[len(plain) :].reset_index(drop=True))
    mixed = MODEL.predict(both, RATE, channel="mix")
    assert_alike(mixed, MODEL.predict(both.mean(axis=1), RATE))
    assert mixed["channel"].isna().all()


def test_the_model_is_the_mean_of_its_members(plain):
    one, other = (
        lungsound.load(STORED / "format1", member=name).predict(SOUND, RATE)[P_COLUMNS]
        for name in MODEL.members
    )
    assert not one.equals(other)
    np.testing.assert_allclose((one + other) / 2, plain[P_COLUMNS], atol=2e-6)
    with pytest.raises(InputError, match="Choose from seed0-fold0, seed1-fold0"):
        lungsound.load(STORED / "format1", member="seed2-fold0")


def test_a_known_stethoscope_is_corrected_and_an_unknown_one_is_the_mean_of_all(plain):
    known, said = with_warnings(SOUND, RATE, stethoscope="meditron")
    assert not said
    assert not known[P_COLUMNS].equals(plain[P_COLUMNS])
    as_each = [MODEL.predict(SOUND, RATE, stethoscope=n)[P_COLUMNS] for n in MODEL.stethoscopes]
    np.testing.assert_allclose(np.mean(as_each, axis=0), plain[P_COLUMNS], atol=1e-5)
    for name in ("Eko", None):
        unknown, (said,) = with_warnings(SOUND, RATE, stethoscope=name)
        assert_alike(unknown, plain)
        assert "the model knows: AKGC417L" in said


def test_a_model_of_recordings_gives_one_answer_from_its_segments(tmp_path):
    model, samples = altered(tmp_path, unit="recording"), SOUND[: 12 * RATE]
    (row,) = model.predict(samples, RATE).to_dict("records")
    parts = MODEL.predict(samples, RATE, window=4, step=4)  # its segments
    assert (row["start"], row["end"]) == (0, len(samples) / RATE)
    np.testing.assert_allclose([row[n] for n in P_COLUMNS], parts[P_COLUMNS].mean(), atol=2e-6)


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(20_000),
        np.full(20_000, 0.3),
        np.random.default_rng(0).integers(-1, 2, 20_000) / 2**15,
    ],
    ids=["zeros", "offset", "dither"],
)
def test_silence_gets_no_label(samples):
    table, (said,) = with_warnings(samples, RATE)
    assert len(table) and table[["predicted", *P_COLUMNS]].isna().all(axis=None)
    assert "is not judged: silence" in said


def test_only_the_silent_part_of_a_recording_gets_no_label():
    table, (said,) = with_warnings(np.r_[SOUND, np.zeros(8 * RATE), SOUND], RATE)
    inside = (table["start"] >= SECONDS) & (table["end"] <= SECONDS + 8)
    outside = (table["end"] <= SECONDS) | (table["start"] >= SECONDS + 8)
    assert inside.any() and table["predicted"][inside].isna().all()
    assert table["predicted"][outside].notna().all()
    assert "is partly not judged: silence (18." in said


@pytest.mark.parametrize(
    ("samples", "rate", "message", "is_labelled"),
    [
        (np.clip(SOUND / SOUND.std() / 2, -1, 1), RATE, "is clipped", True),
        (np.clip(SOUND / SOUND.std(), -1, 1) / 10, RATE, "is clipped", True),
        (np.clip(SOUND / SOUND.std() / 20, -0.05, 1), RATE, "is clipped", True),
        (np.random.default_rng(0).integers(-3, 4, 20_000) / 2**15, RATE, "nearly silent", True),
        (SOUND[:2000], RATE, "too short", True),
        (SOUND[:100], RATE, "too short", False),
        (SOUND[:1], 44_100, "too short", False),
        (soxr.resample(SOUND, RATE, 2000), 2000, "it ends at 1000 Hz", True),
        (soxr.resample(soxr.resample(SOUND, RATE, 1000), 1000, 8000), 8000, "lacks part", True),
    ],
)
def test_a_doubtful_recording_gets_a_warning(samples, rate, message, is_labelled):
    table, (said,) = with_warnings(samples, rate)
    assert message in said
    assert set(table["predicted"].notna()) == {is_labelled}


def test_a_low_rate_is_no_fault_for_a_model_that_heard_nothing_above_it(tmp_path):
    spectrum = np.array(read_description(STORED / "format1").spectrum_db)
    spectrum[len(spectrum) // 2 :] = -120
    model = altered(tmp_path, spectrum_db=spectrum.tolist())
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.predict(soxr.resample(SOUND, RATE, 2000), 2000)
    assert not any("lacks part" in str(warning.message) for warning in caught)


def test_a_bad_file_among_many_is_told_and_alone_it_raises(plain, tmp_path):
    shutil.copy(STORED / "demo.flac", tmp_path / "good.flac")
    (tmp_path / "bad.wav").write_text("not audio")
    table, (said,) = with_warnings([tmp_path, tmp_path / "good.flac"])
    assert len(table) == len(plain) + 1 and table["reason"][0] == "unreadable"
    assert said == f"not labelled: {table.attrs['faults'][0]}"
    with pytest.raises(InputError, match=r"bad\.wav is damaged or not audio"):
        MODEL.predict(tmp_path / "bad.wav")


@pytest.mark.parametrize(
    ("audio", "options", "message"),
    [
        (SOUND, {"rate": None}, "needs its sample rate"),
        (STORED / "demo.flac", {}, "rate is for an array"),
        ("nowhere", {"rate": None}, "no file or folder nowhere"),
        (STORED / "format1", {"rate": None}, "holds no audio"),
        ([], {"rate": None}, "is empty"),
        ([[1, 2], [3]], {}, "must be a path, or numbers"),
        (np.full(9000, np.nan), {}, "NaN"),
        (np.zeros((100, 65)), {}, "limit of 64 channels"),
        (SOUND, {"channel": 0}, "counted from 1"),
        (SOUND, {"channel": 2}, "has no channel 2"),
        (SOUND, {"window": float("nan")}, "window is nan"),
        (SOUND, {"window": 1, "step": 2}, "step is 2"),
        (SOUND, {"window": 1, "cycles": [(0, 1)]}, "no cycle times"),
        (SOUND, {"cycles": [0, 1]}, "pairs of start and end"),
        (SOUND, {"cycles": [(0, 1), (5, 500)]}, "cycle 2: the cycle ends at 500 s"),
    ],
)
def test_a_mistake_is_named(audio, options, message):
    with pytest.raises(InputError, match=message):
        MODEL.predict(audio, **{"rate": RATE} | options)


@given(
    seconds=st.floats(0.01, 60), window=st.floats(0.2, 8), share=st.floats(0.25, 1), data=st.data()
)
def test_events_tile_the_recording_and_change_where_the_labels_do(seconds, window, share, data):
    spans = slide(seconds, window, window * share)
    labels = data.draw(st.lists(st.sampled_from(["a", "b", None]), min_size=1, max_size=9))
    rows = pd.DataFrame(spans, columns=["start", "end"])
    rows = rows.assign(predicted=np.resize(np.array(labels, dtype=object), len(rows)), p_a=0.5)

    events = merged(rows)

    assert [*events["start"], pytest.approx(seconds, abs=1e-6)] == [0, *events["end"]]
    names = events["predicted"].fillna("").to_numpy()
    assert (names[1:] != names[:-1]).all()
    at_centres = names[np.searchsorted(events["end"], spans.mean(axis=1))]
    assert list(at_centres) == list(rows["predicted"].fillna(""))


def test_a_full_temporary_folder_is_named_with_a_remedy(monkeypatch):
    full = OSError(errno.ENOSPC, "No space left on device")
    monkeypatch.setattr(tempfile.SpooledTemporaryFile, "write", mock.Mock(side_effect=full))
    with pytest.raises(InputError, match=r"temporary folder .* is full.*TMPDIR"):
        MODEL.predict(SOUND, RATE)
