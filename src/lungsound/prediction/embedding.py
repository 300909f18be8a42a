"""A model's features for recordings, their cycles or a corpus's items: `lungsound embed`."""

import os
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lungsound.core.audio_store import Excerpt
from lungsound.core.errors import InputError, explained, printable, raise_if_any, warn
from lungsound.core.files import replacing, require_writable
from lungsound.core.progress import progress_bar
from lungsound.inference.decoder import require_finite
from lungsound.inference.gate import Gate
from lungsound.models.folder import is_onnx
from lungsound.prediction.audio_buffer import AudioBuffer, buffered
from lungsound.prediction.channels import Channels, of_channel, spans_of
from lungsound.prediction.ensemble import Ensemble, caveats, names_of
from lungsound.prediction.request import Recording, Request, find_files, open_file

_ROWS = ["file", "channel", "start", "end"]


@dataclass(frozen=True)
class Embeddings:
    """`features` (rows, width) and, for each, `file, channel, start, end`. Channel 0 is the mix."""

    features: np.ndarray
    rows: pd.DataFrame

    def save(self, path: str | os.PathLike[str]) -> None:
        """For `numpy.load`, with an array of features and one for each column."""
        path = checked_out(path)
        columns = {name: np.array(values.tolist()) for name, values in self.rows.items()}
        # np.savez cannot name an array `file`.
        with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
            for name, values in {"features": self.features, **columns}.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                    np.save(entry, values, allow_pickle=False)


def checked_out(out: str | os.PathLike[str]) -> Path:
    if (path := Path(out).expanduser()).suffix.lower() != ".npz":
        raise InputError(f"features are saved in a file that ends in .npz, and not as {path}.")
    require_writable(path, "--out")
    return path


class Embedder:
    """Members' features cannot be averaged, so it takes the first member's."""

    def __init__(self, model: Ensemble) -> None:
        if is_onnx(model.path):
            raise InputError(f"{model.path} gives no features. Give the model's folder.")
        if not hasattr(backend := model.backend, "members"):
            backend = Ensemble(model.path, None, False, needs_torch=True).backend  # a shipped one
        from lungsound.nn.backend import TorchBackend  # only now, when a lack of torch is explained
        from lungsound.nn.features import features_of

        assert isinstance(backend, TorchBackend)
        self._model, self._member, self._features_of = model, backend.members[0], features_of
        self.warnings = caveats(model)
        if len(names := names_of(model.entries)) > 1:
            self.warnings.append(
                f"the features are those of {names[0]}, the first of {len(names)} members."
            )

    def of_files(
        self,
        files: Sequence[Path],
        request: Request,
        opener: Callable[[Path], Recording],
        faults: list[str],
    ) -> Embeddings:
        """A file that cannot be read adds to `faults`, and has no row."""
        channels, parts = Channels(self._model, request, files, self.warnings.append), []
        with progress_bar("embed", len(files), unit="file") as bar:
            for file in files:
                try:
                    parts += list(self._of_recording(opener(file), request, channels))
                except (InputError, OSError) as fault:
                    faults.append(explained(fault))
                bar.update()
        if not parts:
            raise_if_any(faults)
        return _joined(parts)

    def _of_recording(
        self, recording: Recording, request: Request, channels: Channels
    ) -> Iterator[Embeddings]:
        numbers, given = request.channels(recording), channels.cycles(recording)
        with buffered(recording, numbers, self._model.description.audio) as buffers:
            for number, buffer in zip(numbers, buffers, strict=True):
                spans = spans_of(cycles := of_channel(given, number, recording))
                if channels.finds_cycles:
                    gate = Gate.of(buffer, buffer.level, self._model.backend)
                    spans = (
                        breaths.spans
                        if (breaths := channels.breaths(recording, number, gate))
                        else spans
                    )
                features = self._heard(buffer, channels.device(recording, cycles), spans)
                start, end = ([0.0], [recording.header.seconds]) if spans is None else spans.T
                name = printable(str(recording.path))
                if not len(features):
                    self.warnings.append(f"{name} has no cycles, and so no row.")
                yield Embeddings(
                    features,
                    pd.DataFrame(dict(zip(_ROWS, (name, number or 0, start, end), strict=True))),
                )

    def of_items(self, items: pd.DataFrame, are_cycles: bool) -> Embeddings:
        """In the order of a corpus's `items`, each heard as its own stethoscope."""
        rows = items[["item", *_ROWS]].assign(channel=items["channel"].fillna(0).astype(int))
        devices = items["device"].map(lambda name: self._model.known_device(name) or "", "ignore")
        groups, parts = rows.groupby(["file", "channel", devices.fillna("")], sort=False), []
        with progress_bar("embed", len(groups), unit="file") as bar:
            for (file, channel, device), own in groups:
                recording = open_file(Path(file))
                number = channel if channel and recording.header.channels > 1 else None
                spans = own[["start", "end"]].to_numpy(float) if are_cycles else None
                with buffered(recording, [number], self._model.description.audio) as (buffer,):
                    features = self._heard(buffer, device, spans)
                parts.append(
                    Embeddings(np.broadcast_to(features, (len(own), features.shape[1])), own)
                )
                bar.update()
        order = np.argsort(np.concatenate([part.rows.index for part in parts]))
        return Embeddings(_joined(parts).features[order], rows)

    def _heard(self, buffer: AudioBuffer, device: str, spans: np.ndarray | None) -> np.ndarray:
        require_finite(
            features := self._features_of(self._member, Excerpt.of(buffer), device, spans)
        )
        return features.astype(np.float32)


def _joined(parts: Sequence[Embeddings]) -> Embeddings:
    tables = [part.rows for part in parts if len(part.rows)] or [parts[0].rows]
    return Embeddings(
        np.concatenate([part.features for part in parts]), pd.concat(tables, ignore_index=True)
    )


def embed_files(embedder: Embedder, paths: Sequence[Path], request: Request, out: Path) -> None:
    """It saves what can be read, and then tells of the rest."""
    files, faults = find_files(paths, warn)
    found = embedder.of_files(files, request, open_file, faults)
    for message in embedder.warnings:
        warn(message)
    found.save(out)
    print("Wrote {}, with {} rows of {} features.".format(out, *found.features.shape))
    raise_if_any(faults, f"Those have no row in {out}.")
