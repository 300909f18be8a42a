"""The demo: a seeded, synthetic corpus in ICBHI's layout. Its scores say nothing of real lungs.

The devices borrow ICBHI's names, so that params carry over; their responses are invented.
Its difficulty is that of real labels: some marked sounds cannot be heard, and some normal cycles
hold a noise that sounds like crackles. Little lies between, which keeps scores steady.
"""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import soundfile
import soxr
from numpy.random import Generator

from lungsound.core.files import build_folder, code_checksums, read_json, write_json
from lungsound.core.findings import Finding
from lungsound.core.items import ITEM_COLUMNS
from lungsound.core.vocabulary import Task
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.demo import sounds
from lungsound.corpora.icbhi.addresses import DEMOGRAPHICS_FILE, DIAGNOSIS_FILE, SPLIT_FILE
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.corpora.params import DemoParams
from lungsound.corpora.source import Source

EVENTS_FILE = "events.json"  # the exact times, which ICBHI lacks
SITES = ("Al", "Ar", "Pl")
CYCLES_PER_RECORDING = 6
INAUDIBLE_SHARE = 0.12
RUBBING_SHARE = 0.04


@dataclass(frozen=True)
class Device:
    name: str
    rate: int
    subtype: str
    response_db: dict[int, float]


DEVICES = (
    Device("AKGC417L", 16_000, "PCM_24", {0: 0, 4000: 0}),
    Device("Meditron", 44_100, "PCM_16", {0: 6, 300: 6, 900: -4, 4000: -10}),
    Device("LittC2SE", 10_000, "PCM_16", {0: -6, 250: -4, 700: 7, 1300: 0, 4000: -4}),
    Device("Litt3200", 4_000, "PCM_16", {0: 3, 500: 2, 1100: -9, 2000: -14}),
)
# By diagnosis, a cycle's chance of crackles and of a wheeze. Patients take them in turn.
CONDITIONS = (
    ("COPD", 0.55, 0.5),
    ("Healthy", 0.0, 0.0),
    ("Pneumonia", 0.7, 0.1),
    ("Asthma", 0.1, 0.6),
    ("Healthy", 0.0, 0.0),
    ("Bronchiectasis", 0.6, 0.4),
    ("URTI", 0.15, 0.15),
)


def write_demo(folder: Path, params: DemoParams) -> None:
    recordings = folder / "ICBHI_final_database"
    recordings.mkdir()
    split, diagnoses, demographics, events = [], [], [], []
    for index in range(params.patients):
        rng = np.random.default_rng([params.seed, index])
        patient, device = 101 + index, DEVICES[index % len(DEVICES)]
        diagnosis, *chances = CONDITIONS[index % len(CONDITIONS)]
        voice = Voice(rng.uniform(160, 280), rng.uniform(250, 550), rng.uniform(60, 100))
        for site in SITES:
            name = f"{patient}_1b1_{site}_sc_{device.name}"
            sound, annotation, marks = _recording(rng, voice, chances)
            events += [{"recording": name} | mark for mark in marks]
            _write_audio(recordings / f"{name}.wav", rng, sound, device)
            _write_lines(recordings / f"{name}.txt", annotation)
            split.append(f"{name}\t{'test' if index % 5 in (1, 3) else 'train'}")
        diagnoses.append(f"{patient}\t{diagnosis}")
        age, sex, bmi = rng.integers(19, 90), rng.choice(["F", "M"]), rng.uniform(17, 36)
        demographics.append(f"{patient}\t{age}\t{sex}\t{bmi:.1f}\tNA\tNA")
    _write_lines(folder / SPLIT_FILE, split)
    _write_lines(folder / DIAGNOSIS_FILE, diagnoses)
    _write_lines(folder / DEMOGRAPHICS_FILE, demographics)
    write_json(folder / EVENTS_FILE, {"events": events})


@dataclass(frozen=True)
class Voice:
    """What sets one patient's sounds apart from another's."""

    breath_corner_hz: float
    wheeze_hz: float
    beats_per_minute: float


def _recording(
    rng: Generator, voice: Voice, chances: list[float]
) -> tuple[np.ndarray, list[str], list[dict[str, Any]]]:
    """Its sound, a line for each cycle, and a mark for each sound or plain breath."""
    cycles, annotation, marks, start = [], [], [], 0
    for _ in range(CYCLES_PER_RECORDING):
        length = int(rng.integers(1400, 3600)) * sounds.RATE // 1000
        has_crackles, has_wheeze = rng.random(2) < chances
        is_audible = rng.random() >= INAUDIBLE_SHARE
        has_rubbing = rng.random() < RUBBING_SHARE and not has_wheeze
        cycle = sounds.breath(rng, length, voice.breath_corner_hz)
        crackles = wheeze = np.zeros(length)
        if (has_crackles and is_audible) or has_rubbing:
            cycle += (crackles := sounds.crackles(rng, length))
        if has_wheeze and is_audible:
            cycle += (wheeze := sounds.wheeze(rng, length, voice.wheeze_hz))
        marked = {"crackle": crackles} if has_crackles else {}
        marked |= {"wheeze": wheeze} if has_wheeze else {}
        marks += [
            _mark(name, spans, start) for name, spans in (marked or {"normal": cycle}).items()
        ]
        times = f"{start / sounds.RATE:.3f}\t{(start + length) / sounds.RATE:.3f}"
        annotation.append(f"{times}\t{int(has_crackles)}\t{int(has_wheeze)}")
        cycles.append(cycle)
        start += length
    rumble = 4 * sounds.coloured_noise(rng, start, 25, 3)
    heart = sounds.heart(rng, start, voice.beats_per_minute)
    return np.concatenate(cycles) + rumble + heart, annotation, marks


def _mark(label: str, sound: np.ndarray, offset: int) -> dict[str, Any]:
    """One that cannot be heard is put in the middle of its cycle."""
    heard = np.flatnonzero(sound)[[0, -1]] if sound.any() else np.array([0.25, 0.75]) * len(sound)
    start, end = ((offset + heard) / sounds.RATE).round(3).tolist()
    return {"start": start, "end": end, "label": label}


def _write_audio(path: Path, rng: Generator, sound: np.ndarray, device: Device) -> None:
    heard = sounds.through_device(sound, device.response_db) + rng.normal(0, 0.02, len(sound))
    heard = soxr.resample(heard, sounds.RATE, device.rate)
    peak = rng.uniform(0.2, 0.9)
    soundfile.write(path, heard * peak / np.abs(heard).max(), device.rate, device.subtype)


def _write_lines(path: Path, lines: list[str]) -> None:
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


_FINDING = Finding(
    "synthetic",
    "The data is synthetic. These scores say nothing about real lungs.",
    "synthetic demo",
)


def open_demo(source: Source, task: Task) -> Corpus:
    version = f"{code_checksums(Path(__file__).parent)} {source.demo}"
    folder = source.cache / "demo" / hashlib.sha256(version.encode()).hexdigest()[:12]
    build_folder(folder, lambda new: write_demo(new, source.demo))
    corpus = replace(read_icbhi(folder, task), description=_FINDING.mark, findings=[_FINDING])
    if not task.detects:
        return corpus
    events = pd.DataFrame(read_json(folder / EVENTS_FILE)["events"])
    recordings = corpus.items.drop(columns=["start", "end", "label", "crackle", "wheeze"])
    items = recordings.drop_duplicates("recording").merge(events, on="recording")
    numbers = (items.groupby("recording").cumcount() + 1).map("_{:02d}".format)
    items = items.assign(item=items["recording"] + numbers)[[*ITEM_COLUMNS, "split", "site"]]
    return replace(corpus, items=items, in_cycles=frozenset(), places={})
