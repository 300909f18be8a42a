"""Reading, band-limiting, segmenting and storing audio."""

from unittest import mock

import librosa
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from helpers import (
    REAL_DATA,
    condition,
    encode,
    make_params,
    needs_real_data,
    read_audio,
    rms,
    tone,
)
from lungsound.audio import decoding
from lungsound.audio.decoding import read_header
from lungsound.audio.reading import read_all, read_tracks
from lungsound.core.audio_store import CHUNK_SAMPLES, AudioStore, write_store
from lungsound.core.errors import InputError
from lungsound.features.segments import cut, fit
from lungsound.nn.frontends.base import Context
from lungsound.nn.frontends.logmel import LogMel
from lungsound.recipes.book import load_recipe

AUDIO = make_params({"audio.highpass": 125, "audio.order": 8}).audio
UNLEVELLED = AUDIO.model_copy(update={"normalize": "none"})


def segment(**changes):
    return make_params().segment.model_copy(update={"seconds": 1, "min_tail": 0} | changes)


@pytest.mark.parametrize("rate", [4000, 10_000, 44_100])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT"])
def test_any_rate_and_depth_gives_the_same_level(tmp_path, rate, subtype):
    soundfile.write(tmp_path / "a.wav", tone(500, rate), rate, subtype)
    samples = read_audio(tmp_path / "a.wav", UNLEVELLED)
    assert len(samples) == 8000
    assert rms(samples) == pytest.approx(0.5 / np.sqrt(2), rel=0.01)


@given(
    subtype=st.sampled_from(["PCM_16", "PCM_24", "FLOAT"]),
    container=st.sampled_from(["WAV", "WAVEX", "RF64", "AIFF"]),
    rate=st.sampled_from([4000, 11_025, 44_100]),
    shape=st.tuples(st.integers(50, 3000), st.integers(1, 3)),
)
def test_decoding_in_blocks_gives_what_librosa_loads(
    tmp_path_factory, subtype, container, rate, shape
):
    path = tmp_path_factory.mktemp("audio") / "a.wav"
    sound = np.random.default_rng(0).uniform(-1.2, 1.2, shape).clip(-1, 1)
    soundfile.write(path, sound, rate, subtype, format=container)
    with mock.patch.object(decoding, "BLOCK_FRAMES", 700):
        ours = read_audio(path, UNLEVELLED.model_copy(update={"highpass": None}))
    expected, _ = librosa.load(path, sr=4000)
    assert len(expected) - len(ours) in (0, 1)  # librosa rounds the length up
    np.testing.assert_allclose(ours, expected[: len(ours)], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "codec", "options", "slack"),
    [
        ("a.m4a", "aac", {}, 0),
        ("a.m4a", "alac", {}, 0),
        ("a.aac", "aac", {}, 0.1),
        ("a.webm", "libopus", {}, 0.01),
        ("a.mp3", "libmp3lame", {}, 0),
        ("a.mp3", "libmp3lame", {"write_xing": "0"}, 0.1),  # so it does not state its length
    ],
)
def test_a_compressed_file_is_read_whole_with_its_channels(tmp_path, name, codec, options, slack):
    left, right = tone(500, 48_000, 7), tone(900, 48_000, 7, amplitude=0.25)
    path = encode(tmp_path / name, np.c_[left, right], 48_000, codec, **options)
    path = path.rename(tmp_path / "misnamed.wav") if codec == "alac" else path
    for track, level in zip(read_tracks(path, [1, 2], UNLEVELLED), (0.5, 0.25), strict=True):
        assert len(track.samples) / 4000 == pytest.approx(7, abs=slack)
        assert rms(track.samples[:]) == pytest.approx(level / np.sqrt(2), rel=0.1)


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.m4a", "aac", {}),
        ("a.m4a", "aac", {"movflags": "faststart"}),
        ("a.mp3", "libmp3lame", {}),
    ],
)
def test_a_cut_off_compressed_file_is_refused(tmp_path, name, codec, options):
    path = encode(tmp_path / name, tone(500, 48_000, 5), 48_000, codec, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=rf"{name} is damaged"):
        read_header(path)


@pytest.mark.parametrize("tail", [b"\0", b"\0" * 5000, b"LYRICSBEGIN" + b"la " * 99, "itself"])
def test_what_follows_an_mp3s_sound_does_no_harm(tmp_path, tail):
    path = encode(tmp_path / "a.mp3", tone(500, 48_000), 48_000, "libmp3lame")
    path.write_bytes(path.read_bytes() + (path.read_bytes() if tail == "itself" else tail))
    expected = 4 if tail == "itself" else 2
    assert len(read_audio(path, AUDIO)) / 4000 == pytest.approx(expected, abs=0.15)


def test_a_playlist_is_not_followed(tmp_path):
    encode(tmp_path / "other.m4a", tone(500, 48_000), 48_000, "aac")
    (tmp_path / "a.m4a").write_text("ffconcat version 1.0\nfile other.m4a\n")
    with pytest.raises(InputError, match="not audio"):
        read_header(tmp_path / "a.m4a")


def test_files_decoded_at_once_come_in_order_and_so_does_a_fault(tmp_path):
    files = [tmp_path / f"{n}.wav" for n in range(30)]
    for n, path in enumerate(files):
        soundfile.write(path, tone(500, 4000, seconds=30 - n), 4000)
    files[25].write_bytes(b"not audio")
    decoded = read_all(((file, [None]) for file in files), AUDIO)
    assert [len(next(decoded)[0].samples) for _ in range(25)] == [
        4000 * (30 - n) for n in range(25)
    ]
    with pytest.raises(InputError, match=r"25\.wav is damaged"):
        next(decoded)


def test_channels_are_averaged(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.c_[tone(500, 4000), np.zeros(8000)], 4000)
    assert rms(read_audio(tmp_path / "a.wav", UNLEVELLED)) == pytest.approx(0.25 / 2**0.5, rel=0.01)


def test_neither_volume_nor_rumble_changes_what_the_network_hears():
    clean = condition(tone(500, 4000), AUDIO)
    rumbling = condition(tone(500, 4000, amplitude=0.01) + tone(30, 4000) + 0.2, AUDIO)
    np.testing.assert_allclose(rumbling[1000:], clean[1000:], atol=0.002)


def test_silence_stays_silent():
    assert not condition(np.zeros(4000), AUDIO).any()


@pytest.mark.parametrize("family", ["butterworth", "bessel"])
@pytest.mark.parametrize("edge", [125, 1000])
def test_filters_are_3_db_down_at_their_edges(family, edge):
    params = UNLEVELLED.model_copy(update={"filter": family, "lowpass": 1000})
    level = rms(condition(tone(edge, 4000), params)[2000:]) / rms(tone(edge, 4000))
    assert 20 * np.log10(level) == pytest.approx(-3, abs=0.15)


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.aiff", "a.rf64", "a.w64", "a.ogg"])
@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.99])
def test_a_cut_off_file_is_refused_from_its_header(tmp_path, name, share):
    path = tmp_path / name
    soundfile.write(path, np.random.default_rng(0).normal(0, 0.1, 20_000), 4000)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=rf"{name} .*Copy or download it again"):
        read_header(path)


def test_nan_samples_and_oversized_files_are_refused(tmp_path, monkeypatch):
    soundfile.write(tmp_path / "a.wav", np.full(4000, np.nan), 4000, "FLOAT")
    with pytest.raises(InputError, match="NaN"):
        read_audio(tmp_path / "a.wav", AUDIO)
    monkeypatch.setattr(decoding, "MAX_SAMPLES", 3999)
    with pytest.raises(InputError, match="over the limit"):
        read_header(tmp_path / "a.wav")


@pytest.mark.parametrize(
    ("way", "expected"),
    [
        ("reflect", [1, 2, 3, 3, 2, 1, 1, 2]),
        ("repeat", [1, 2, 3, 1, 2, 3, 1, 2]),
        ("zero", [1, 2, 3, 0, 0, 0, 0, 0]),
        ("resize", [1, 2, 3]),
    ],
)
def test_short_items_are_fitted(way, expected):
    waves, lengths = fit([np.array([1.0, 2, 3])], segment(fit=way), rate=8)
    assert (waves.tolist(), lengths.tolist()) == ([expected], [len(expected)])


@pytest.mark.parametrize(
    ("changes", "spans"),
    [
        ({}, [(0, 4), (4, 4), (8, 1)]),
        ({"min_tail": 0.5}, [(0, 4), (4, 4)]),
        ({"overlap": 0.5}, [(0, 4), (2, 4), (4, 4), (6, 3)]),
        ({"long": "truncate"}, [(0, 4)]),
        ({"fit": "resize"}, [(0, 9)]),
    ],
)
def test_long_items_are_cut(changes, spans):
    assert [(p[0], len(p)) for p in cut(np.arange(9), segment(**changes), rate=4)] == spans


@given(st.integers(1, 500), st.floats(0, 0.9))
def test_splitting_loses_no_sample(length, overlap):
    pieces = cut(np.arange(length), segment(overlap=overlap), rate=50)
    assert set(np.concatenate(pieces)) == set(range(length))
    assert all(0 < len(piece) <= 50 for piece in pieces)


@given(st.lists(st.lists(st.floats(-1, 1, width=32), max_size=9), max_size=5))
def test_the_store_returns_what_it_was_given(tmp_path_factory, clips):
    folder = tmp_path_factory.mktemp("store")
    write_store(folder, map(np.array, clips))
    assert [clip.tolist() for clip in AudioStore(folder).take(range(len(clips)))] == clips


@needs_real_data
@pytest.mark.parametrize(("recipe", "least"), [("default", 0.94), ("cotuning-small", 0.98)])
def test_published_recordings_and_their_filtered_copies_read_alike(recipe, least):
    originals = sorted((REAL_DATA / "as-published" / "icbhi").glob("*.wav"))
    assert len(originals) == 3
    params = make_params(load_recipe(recipe).values)
    frontend = LogMel(Context(params.frontend, params.audio.rate, 40_000, []))
    for path in originals:
        copy = next((REAL_DATA / "icbhi").rglob(f"{path.stem}.flac"))
        waves = np.stack([read_audio(file, params.audio)[:40_000] for file in (path, copy)])
        a, b = frontend(waves, np.full(2, 40_000), ["any"] * 2).flatten(1)
        assert np.corrcoef(a, b)[0, 1] > least


def test_a_long_recording_read_in_chunks_is_the_same(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, CHUNK_SAMPLES + 5000).astype(np.float32)
    soundfile.write(tmp_path / "long.wav", noise, 4000, "FLOAT")
    (track,) = read_tracks(tmp_path / "long.wav", [None], AUDIO)
    write_store(tmp_path, [noise[:7], track.samples])
    for store in (AudioStore(tmp_path), AudioStore(tmp_path, is_mapped=False)):
        np.testing.assert_allclose(store[1], condition(noise, AUDIO), atol=1e-6)
        assert np.array_equal(store.excerpts([1])[0][-9:], store[1][-9:])


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.webm", "libopus"), ("a.mka", "flac"), ("a.ogg", "libopus"), ("a.m4a", "aac")],
)
def test_the_first_half_of_a_container_is_not_taken_for_a_whole_one(tmp_path, name, codec):
    noise = np.random.default_rng(0).normal(0, 0.1, 48_000 * 8)
    path = encode(tmp_path / name, noise, 48_000, codec)
    assert len(read_audio(path, AUDIO)) / 4000 == pytest.approx(8, abs=0.1)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged"):
        read_audio(path, AUDIO)
