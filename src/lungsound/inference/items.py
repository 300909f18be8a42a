"""A model's answers for a corpus's items, which are those that `predict` gives."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lungsound.core.audio_store import AudioStore, Clip, Excerpt, Level
from lungsound.core.names import folded
from lungsound.core.vocabulary import Task
from lungsound.inference.backend import Backend
from lungsound.inference.classifier import ClassifierDecoder
from lungsound.inference.decoder import NO_LABEL, Decoder, Inputs, Prediction
from lungsound.inference.detector import DetectorDecoder
from lungsound.inference.gate import BREATH_SECONDS, Gate
from lungsound.inference.windows import LEAST_WINDOW, LONGEST_WINDOW
from lungsound.models.description import Blueprint, Description
from lungsound.tasks.decision import Places


def decoder_of(backend: Backend, threshold: float | None = None) -> Decoder:
    if backend.blueprint.task.detects:
        return DetectorDecoder(backend, threshold)
    return ClassifierDecoder(backend, threshold, usual_seconds(backend.blueprint))


def usual_seconds(model: Blueprint) -> float:
    """A saved classifier's median training item, as far as the network hears it at once."""
    if model.task.detects or not isinstance(model, Description):
        return min(BREATH_SECONDS, model.segment.seconds)
    most = LONGEST_WINDOW if model.segment.fit == "resize" else model.segment.seconds
    return max(min(round(model.item_seconds, 1), most), LEAST_WINDOW)


def predict_clips(
    decoder: Decoder,
    clips: Sequence[Clip],
    devices: Sequence[str],
    places: Places | None = None,
    levels: Sequence[Level] = (),
    data: Task | None = None,
) -> Prediction:
    """Every item gets a label. One that `predict` would not judge has a reason beside it.

    `levels` are those of the clips' tracks. Without them, nothing is turned away.
    `data` says what the items are, if not the model's own kind.
    """
    excerpts, data = list(map(Excerpt.of, clips)), data or decoder.blueprint.task
    tracks = {
        id(clip.track): (clip.track, level) for clip, level in zip(excerpts, levels, strict=False)
    }
    gates = {key: Gate.of(*track, decoder.backend) for key, track in tracks.items()}
    inputs = Inputs(excerpts, devices, [gates.get(id(clip.track)) for clip in excerpts], places)
    found = decoder.of_items(inputs, data)
    if not (lost := np.flatnonzero(found.predicted == NO_LABEL).tolist()):
        return found
    places = places and Places(places.tracks[lost], places.middles[lost])
    inputs = Inputs(
        [excerpts[n] for n in lost], [devices[n] for n in lost], [None] * len(lost), places
    )
    ungated = decoder.of_items(inputs, data)
    found.predicted[lost], found.probabilities[lost] = ungated.predicted, ungated.probabilities
    if len(lost) == len(excerpts):
        return ungated._replace(reasons=found.reasons)
    found.features[lost] = ungated.features
    if found.events and ungated.events:
        for n, events in zip(lost, ungated.events, strict=True):
            found.events[n] = events
    return found


def predict_items(
    decoder: Decoder, items: pd.DataFrame, store: AudioStore, data: Task
) -> pd.DataFrame:
    """Rows of predictions.csv, in the model's classes. `items` needs `seed` and `fold` too."""
    spelt = {name: known_device(name, decoder.backend.devices) for name in set(items["device"])}
    devices = [spelt[name] or name for name in items["device"]]
    clips, levels = store.excerpts(items.index), store.levels(items.index)
    found = predict_clips(decoder, clips, devices, Places.of(items), levels, data)
    return decoder.task_for(data).table(items, *found[:3], events=found.events)


def known_device(name: str, known: Sequence[str]) -> str | None:
    """As the model spells it."""
    alike = [device for device in known if folded(device) == folded(name)]
    return name if name in alike else next(iter(alike), None)
