"""What the tests share: params, small corpora, and ways to run the pipeline."""

import contextlib
import copy
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import av
import numpy as np
import pandas as pd
import psutil
import pytest
import soundfile
from hydra.core.override_parser.overrides_parser import OverridesParser
from ruamel.yaml import YAML

from lungsound.audio.conditioning import Conditioned
from lungsound.audio.reading import read_tracks
from lungsound.core import params_file as reading
from lungsound.core.files import sha256
from lungsound.core.stages import STAGES, run_stage
from lungsound.corpora.opening import open_corpus
from lungsound.evaluation.difference import RESAMPLING
from lungsound.evaluation.intervals import patient_draws
from lungsound.models.description import Blueprint
from lungsound.nn.member import Member
from lungsound.params.whole import WholeParams
from lungsound.recipes.book import default_values

ROOT = Path(__file__).parent.parent
REAL_DATA = Path(os.environ.get("LUNGSOUND_TEST_DATA", ROOT.parent / "shared" / "data"))
COMMAND = [sys.executable, "-c", "from lungsound.cli.main import main; main()"]
STORED = ROOT / "tests" / "stored"
README_BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)

needs_real_data = pytest.mark.skipif(
    not (REAL_DATA / "icbhi").is_dir(), reason="needs the real corpus: set LUNGSOUND_TEST_DATA"
)

# Not read from params.yaml, where `dvc exp run -S` leaves its overrides.
DEFAULTS = default_values() | {
    "demo.patients": 10,
    "evaluate.resamples": 200,
    "compute.device": "cpu",
}
# A run of a second or two. librosa's effects take long to import, so they have their own tests.
TINY = {
    "segment.seconds": 2,
    "frontend.n_fft": 256,
    "frontend.hop": 256,
    "frontend.mels": 16,
    "train.epochs": 1,
    "model.weights": "none",
    "compute.checkpoints_gb": 0,  # or a test of training could pass on a reused result
    "augment.stretch.classes": "none",
    **{f"augment.{effect}.probability": 0 for effect in ("volume", "noise", "pitch", "speed")},
}


def rarely(names, *rare):
    """As parameters, of which CI has no time for the `rare` ones."""
    marks = [pytest.mark.slow, pytest.mark.exhaustive]
    return [pytest.param(name, marks=marks if name in rare else []) for name in names]


def nested(changes=()):
    return copy.deepcopy(reading.nested(DEFAULTS | dict(changes)))


def make_params(changes=()):
    return WholeParams.model_validate(nested(changes))


def make_blueprint(changes=()):
    params = make_params(TINY | dict(changes))
    return Blueprint(
        classes=["normal", "crackle", "wheeze", "both"],
        normal="normal",
        audio=params.audio,
        segment=params.segment,
        frontend=params.frontend,
        backbone=params.model.backbone,
        backbone_options=params.model.options,
        head=params.model.head,
        decision=params.decision,
    )


def network_of(changes):
    return Member(make_blueprint(changes), ["a"]).network


def write_params(folder, changes=()):
    folder.mkdir(parents=True, exist_ok=True)
    YAML().dump(nested(TINY | dict(changes)), folder / "params.yaml")
    return folder / "params.yaml"


def run_stages(folder, changes=(), first="download", last="train"):
    """Run stages in this process, without DVC."""
    write_params(folder, changes)
    with contextlib.chdir(folder):
        order = list(STAGES)
        for stage in order[order.index(first) : order.index(last) + 1]:
            run_stage(stage)
    return folder


def lungsound(folder, *arguments):
    """The command, as a process of its own."""
    return subprocess.run([*COMMAND, *arguments], cwd=folder, capture_output=True, text=True)


def start_stage(folder, stage="train", source=ROOT / "src", **options):
    """As a process of its own, whose `stdout` has both streams."""
    command = [sys.executable, str(source / "run.py"), stage]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, cwd=folder, **streams | options)


def interruptible():
    """As a process's `preexec_fn`: a shell's background jobs ignore Ctrl-C."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def read_until(process, text):
    lines = []
    for line in process.stdout:
        lines.append(line)
        if text in line:
            return "".join(lines)
    raise AssertionError(f"{text!r} never came:\n{''.join(lines)}")


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def has_ended(process):
    """Of a psutil process. In a container, nobody may collect an orphan's status."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def trained_outputs(folder):
    """Checksums of all that training writes, its time aside."""
    data = folder / "data"
    files = [data / "predictions.csv", data / "training/curves.csv", *data.glob("model/*.*")]
    return {file.name: sha256(file) for file in files}


def git(folder, *arguments):
    command = ["git", *arguments]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


def condition(samples, params):
    """Filtered and levelled."""
    (conditioned := Conditioned(params, 2**30)).write(samples)
    return conditioned[:].astype(np.float32)


def read_audio(path, params):
    """The average of the file's channels."""
    return read_tracks(path, [None], params)[0].samples[:].astype(np.float32)


def write_recording(folder, name="101_1b1_Al_sc_Meditron", text="0.5\t2.0\t0\t1\n", seconds=4):
    folder.mkdir(parents=True, exist_ok=True)
    noise = np.random.default_rng(0).normal(0, 0.1, seconds * 4000)
    soundfile.write(folder / f"{name}.wav", noise, 4000, "PCM_16")
    (folder / f"{name}.txt").write_bytes(as_bytes(text))
    return folder / f"{name}.wav"


def tone(hz, rate, seconds=2.0, amplitude=0.5):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(int(seconds * rate)) / rate)


def rms(samples):
    return float(np.sqrt(np.mean(np.square(samples, dtype=np.float64))))


def write_noise(path, seconds=3, channels=1, level=0.1):
    """Different for each name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(list(f"{path.parent.name}/{path.name}".encode()))
    soundfile.write(path, rng.normal(0, level, (int(seconds * 4000), channels)), 4000, "PCM_16")
    return path


def encode(path, samples, rate, codec, **options):
    """(frames,) or (frames, 2), with one of FFmpeg's encoders."""
    planes = np.atleast_2d(samples.T).astype(np.float32, order="C")
    layout = "mono" if len(planes) == 1 else "stereo"
    frame = av.AudioFrame.from_ndarray(planes, format="fltp", layout=layout)
    frame.sample_rate, frame.pts = rate, 0
    with av.open(path, "w", options=options) as container:
        stream = container.add_stream(codec, rate=rate, layout=layout, options={"abr": "1"})
        stream.bit_rate = 128_000
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def random_predictions(seed=0, items=200, patients=20):
    """Of ICBHI's four classes, right in five of eight."""
    rng, classes = np.random.default_rng(seed), np.array(["normal", "crackle", "wheeze", "both"])
    label = classes[np.arange(items) % 4]
    return pd.DataFrame(
        {
            "seed": 0,
            "fold": np.arange(items) * 2 // items,
            "item": np.arange(items).astype(str),
            "recording": np.arange(items).astype(str),
            "patient": (np.arange(items) * patients // items).astype(str),
            **{"channel": 1, "start": 0, "end": 1},
            "device": rng.choice(["a", "b"], items),
            "label": label,
            "predicted": np.where(rng.random(items) < 0.5, label, rng.choice(classes, items)),
            **{f"p_{c}": p for c, p in zip(classes, rng.dirichlet([1] * 4, items).T, strict=True)},
        }
    )


def real_weights(predictions, count):
    """Each item's in the first draws of a comparison, which has no made-up patients."""
    patient, patients = pd.factorize(predictions["patient"], sort=True)
    return next(patient_draws(len(patients), RESAMPLING))[:count, patient]


def open_data(cache, task=None, is_split=True, **data):
    """The corpus that these keys of `data` name."""
    params = make_params({f"data.{key}": value for key, value in data.items()})
    return open_corpus(params.data, task, params.demo, cache, is_split)


def copy_of_the_code(folder):
    """Its src/, beside the dvc.yaml that says which folders a stage has."""
    shutil.copytree(ROOT / "src", folder / "src", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "dvc.yaml", folder)
    return folder / "src"


def advised(message, **words):
    """The keys of `data` that a message's first setting has, as a shell and DVC would read it.

    `words` fill in its placeholders, as a user would.
    """
    advice = re.search(r'-S ("[^"]*"|\S+)', str(message))[1]
    for placeholder, word in words.items():
        advice = advice.replace(placeholder, word)
    (override,) = OverridesParser.create().parse_overrides(shlex.split(advice))
    return {override.key_or_group.removeprefix("data."): override.value()}


def downloaded(page, path):
    with page.expect_download() as download:
        page.locator("#download").click()
    download.value.save_as(path)
    return pd.read_csv(path)
