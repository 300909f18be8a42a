"""A saved model's members, which label stretches of a tape together."""

from itertools import compress
from pathlib import Path

import numpy as np
import torch

from lungsound.core.errors import InputError, listed
from lungsound.core.excerpts import Excerpt
from lungsound.core.items import UNKNOWN_DEVICE
from lungsound.features.segments import cut_points
from lungsound.models.answering import known_device
from lungsound.models.description import Description, MemberEntry, read_description
from lungsound.models.folder import model_folder
from lungsound.models.listening import listen
from lungsound.models.member import INFERENCE_BATCH, Segments, answer_together, decision_of
from lungsound.models.saved import load_members
from lungsound.prediction.answers import NO_LABEL, Answers
from lungsound.prediction.quality import is_silent
from lungsound.prediction.screening import Screening
from lungsound.prediction.tape import Tape
from lungsound.tasks.decision import Places
from lungsound.tasks.detection.frames import Frames
from lungsound.tasks.detection.rules import mean_rules


class Ensemble:
    def __init__(self, folder: Path, member: str | None, trust_code: bool) -> None:
        folder = model_folder(folder)
        self.folder, self.description = folder, read_description(folder)
        self.entries = _chosen(self.description, member)
        self.scores = (self.entries[0] if member else self.description).scores
        self.devices = sorted({name for entry in self.entries for name in entry.devices})
        # Building a network draws weights, which must not move a caller's random numbers.
        with torch.random.fork_rng(devices=[]):
            self.members = load_members(folder, self.description, self.entries, trust_code)
        self.decision = decision_of(self.members)
        self.rules = mean_rules([member.rules for member in self.members])
        self.corrects_devices = any(member.frontend.corrects for member in self.members)

    def known_device(self, name: str | None) -> str | None:
        """Training too counts unnamed devices as one."""
        return known_device(name or UNKNOWN_DEVICE, self.devices)

    def screened(self, tape: Tape) -> Screening | None:
        """By the first member's screen, if the model has one."""
        screen = self.members[0].screen
        return Screening.of(tape, screen) if screen else None

    def label(
        self,
        tape: Tape,
        spans: np.ndarray,
        device: str,
        are_cycles: bool,
        screening: Screening | None = None,
    ) -> Answers:
        """A classifier's, for spans (n, 2) in seconds.

        As in training, a long span's segments vote. Those that are silent or turned away do not,
        and a span with no other gets NO_LABEL and NaN. Only cycles take context: it would blur
        the events of windows.
        """
        bounds = np.minimum(np.round(spans * tape.rate).astype(int), tape.length)
        pieces = [
            (owner, first + start, first + stop)
            for owner, (first, last) in enumerate(bounds.tolist())
            for start, stop in cut_points(last - first, self.description.segment, tape.rate)
        ]
        if screening and pieces:
            is_kept = ~screening.turns_away(np.array(pieces)[:, 1:] / tape.rate)
            pieces = list(compress(pieces, is_kept))
        owners: list[int] = []
        each = np.empty((len(pieces), len(self.description.classes)))
        for n in range(0, len(pieces), INFERENCE_BATCH):
            batch = pieces[n : n + INFERENCE_BATCH]
            if heard := [own for own in batch if not is_silent(tape.read(*own[1:]), tape)]:
                clips = [Excerpt(tape, start, stop) for _, start, stop in heard]
                each[len(owners) :][: len(heard)] = self._probabilities(clips, device)
                owners += [owner for owner, _, _ in heard]
        labelled, ballots = np.unique(np.array(owners, dtype=int), return_inverse=True)
        each = each[: len(owners)]
        answers = np.full(len(spans), NO_LABEL)
        probabilities = np.full((len(spans), each.shape[1]), np.nan)
        places = Places(np.zeros_like(labelled), spans[labelled].mean(axis=1))
        answers[labelled], probabilities[labelled] = self.decision(
            ballots, each, places if are_cycles else None
        )
        return Answers(spans, answers, probabilities)

    def frames(self, tape: Tape, device: str) -> Frames:
        """A detector's."""
        (frames,), _ = listen(self.members, [Excerpt(tape, 0, len(tape))], [device])
        self._require_finite(frames.values)
        return frames

    def _probabilities(self, clips: list[Excerpt], device: str) -> np.ndarray:
        segments = Segments(clips, np.arange(len(clips)), np.full(len(clips), device, dtype=object))
        mean, _ = answer_together(self.members, segments)
        self._require_finite(mean)
        return mean

    def _require_finite(self, answers: np.ndarray) -> None:
        if not np.isfinite(answers).all():
            raise InputError(f"the model {self.folder} answers NaN. Is the audio's level sound?")


def names_of(entries: list[MemberEntry]) -> list[str]:
    """One for each seed and fold, whose snapshots share it."""
    return list(dict.fromkeys(entry.name for entry in entries))


def _chosen(description: Description, name: str | None) -> list[MemberEntry]:
    if name is None:
        return description.members
    if chosen := [entry for entry in description.members if entry.name == name]:
        return chosen
    names = names_of(description.members)
    raise InputError(f"the model has no member {name!r}. Choose from {listed(names, 30)}.")
