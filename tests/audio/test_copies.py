"""The same recording under two patients."""

import numpy as np
import pandas as pd
import pytest
import soundfile
import soxr

from helpers import REAL_DATA, encode, make_params, needs_real_data, run_stages, tone, write_noise
from lungsound.audio import copies
from lungsound.audio.reading import read_all
from lungsound.core.files import read_json
from lungsound.corpora.copy_groups import Heard, copy_groups, doubts_on_copies

AUDIO = make_params().audio


def wav(path, samples, rate=4000, subtype="PCM_16"):
    soundfile.write(path, samples, rate, subtype)
    return path


def doubts(files, patient_of=lambda file: file.stem):
    tracks = read_all(((file, [None]) for file in files), AUDIO)
    heard = [
        Heard(patient_of(file), file, 0, own.checksum, None, own.landmarks)
        for file, (own,) in zip(files, tracks, strict=True)
    ]
    groups = copy_groups(heard, AUDIO)
    rows = [(own.path.stem, own.owner, groups[own.checksum], None) for own in heard]
    return doubts_on_copies(
        pd.DataFrame(rows, columns=["recording", "patient", "copy_group", "split"])
    )


COPIES = {
    "quieter": lambda to, x: wav(to / "copy.wav", 0.9 * x),
    "inverted": lambda to, x: wav(to / "copy.wav", -x),
    "resampled": lambda to, x: wav(to / "copy.flac", soxr.resample(x, 4000, 44_100), 44_100),
    "8 bits": lambda to, x: wav(to / "copy.wav", x, subtype="PCM_U8"),
    "trimmed": lambda to, x: wav(to / "copy.wav", x[4321:16_000]),
    "mp3": lambda to, x: encode(
        to / "copy.mp3", soxr.resample(x, 4000, 48_000), 48_000, "libmp3lame"
    ),
    "aac": lambda to, x: encode(to / "copy.aac", soxr.resample(x, 4000, 48_000), 48_000, "aac"),
}


@pytest.mark.parametrize("copy", COPIES.values(), ids=COPIES)
def test_a_copy_is_found_under_another_patient_only(tmp_path, copy):
    files = [write_noise(tmp_path / f"{name}.wav", seconds=6) for name in "abcd"]
    files.append(copy(tmp_path, soundfile.read(files[1])[0]))
    (doubt,) = doubts(files)
    assert "1 recording(s)" in doubt
    assert "b (patient b) = copy (patient copy)" in doubt
    assert doubts(files, lambda file: file.stem.replace("copy", "b")) == []


def test_a_shared_hum_beep_or_rhythm_makes_no_copy(tmp_path):
    rng, files = np.random.default_rng(0), []
    beep = np.pad(tone(300, 4000, 0.3), (0, 22_800))
    breathing = 1 + tone(0.4, 4000, 6, 0.9)
    for n, shared in enumerate([tone(150, 4000, 6), tone(400, 4000, 6), beep, 0] * 3):
        files.append(wav(tmp_path / f"{n}.wav", shared + breathing * rng.normal(0, 0.02, 24_000)))
    assert doubts(files) == []


@pytest.mark.parametrize("samples", [np.zeros(1), np.ones(3), np.zeros(4000), np.ones(4000)])
def test_next_to_no_sound_has_no_landmarks(samples):
    assert len(copies.landmarks_of(samples.astype(np.float32), 4000).times) == 0


def test_the_pairs_compared_grow_no_faster_than_the_recordings():
    own = copies.landmarks_of(np.random.default_rng(0).normal(size=12_000).astype(np.float32), 4000)
    counts = [len(list(copies._candidates([own] * n, np.arange(n)))) for n in (100, 400)]
    assert 0 < counts[1] < 4.2 * counts[0]


def test_the_cycles_stage_tells_of_a_copy_and_keeps_it_for_the_report(tmp_path, capsys):
    files = [write_noise(tmp_path / f"{n}.wav") for n in range(4)]
    wav(files[3], 0.9 * soundfile.read(files[0])[0])
    rows = [f"{n}.wav,P{n},{'normal' if n % 2 else 'wheeze'}\n" for n in range(4)]
    (table := tmp_path / "t.csv").write_text("audio,patient,label\n" + "".join(rows))
    study = {"data.name": "table", "data.path": str(table), "split.protocol": "patient_folds"}
    study |= {"split.folds": 2, "split.validation": 0, "train.select": "last"}
    run_stages(tmp_path / "run", study, last="cycles")
    (warning,) = read_json(tmp_path / "run/data/cycles/about.json")["warnings"]
    assert "0 (patient P0) = 3 (patient P3)" in warning
    assert warning in capsys.readouterr().err


@needs_real_data
@pytest.mark.slow
def test_public_corpora_hold_one_copy_even_with_each_file_as_a_patient():
    folders = [REAL_DATA / name for name in ("icbhi", "sprsound", "respiratory-tr", "hls-cmds")]
    (doubt,) = doubts(sorted(file for folder in folders for file in folder.rglob("*.flac")))
    assert doubt.startswith("1 recording(s)")
    assert doubt.count("41279835_14.1_0_p1_") == 4
