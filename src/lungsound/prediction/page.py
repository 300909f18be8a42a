"""One self-contained page of predictions, with a player. It is written a channel at a time."""

import base64
import io
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, BinaryIO

import numpy as np
import soundfile

from lungsound.audio.conditioning import Resampler
from lungsound.evaluation.templates import load_template
from lungsound.prediction import about, picture
from lungsound.prediction.ensemble import Ensemble
from lungsound.prediction.labeller import Labelled
from lungsound.prediction.printing import in_words, listing
from lungsound.prediction.tape import Tape

MAX_HOURS = 2  # of all channels together; a browser holds the page whole
MAX_CHANNELS = 500
LEAST_RATE = 8000  # that all browsers play
_TEMPLATE = Path(__file__).with_name("page.html.j2")


class Page:
    def __init__(self, file: BinaryIO, model: Ensemble) -> None:
        self._parts = load_template(_TEMPLATE).module
        self._file, self._model = file, model
        self._contents: list[tuple[str, list[str]]] = []
        self._write("opening", about.summary(model), about.caveats(model), about.DISCLAIMER)

    def add(self, results: Sequence[Labelled]) -> None:
        for result in results:
            events = [(event["start"], event["end"], *in_words(event)) for event in listing(result)]
            self._contents.append((result.short_title, list(dict.fromkeys(e[2] for e in events))))
            image = io.BytesIO()
            picture.save(picture.draw([result], self._model.description), image, "png")
            encoded = base64.b64encode(image.getvalue()).decode()
            facts = result.short_title, result.warnings, result.tape.seconds, encoded
            self._write("before_sound", len(self._contents), *facts)
            with tempfile.TemporaryFile() as sound:
                _write_flac(result.tape, sound)
                sound.seek(0)
                while chunk := sound.read(3 * 2**16):
                    self._file.write(base64.b64encode(chunk))
            self._write("after_sound", events, picture.class_colours(self._model.description))

    def close(self, notes: Sequence[str]) -> None:
        """`notes` are of the whole run, such as the files that were not labelled."""
        self._write("closing", self._contents, notes, picture.LEFT, picture.RIGHT)

    def _write(self, part: str, *facts: object) -> None:
        self._file.write(getattr(self._parts, part)(*facts).encode(errors="backslashreplace"))


def _write_flac(tape: Tape, file: IO[bytes]) -> None:
    """What the model heard, as loud as it heard it unless that would clip."""
    rate = max(tape.rate, LEAST_RATE)
    resampler, gain = Resampler(tape.rate, rate), min(tape.gain, 0.9 / max(tape.peak, 1e-3))
    with soundfile.SoundFile(file, "w", rate, 1, "PCM_16", format="FLAC") as sound:
        for chunk in tape.chunks():
            sound.write(np.clip(resampler(chunk.astype(np.float32)) * gain, -1, 1))
        sound.write(np.clip(resampler.rest() * gain, -1, 1))
