"""Compares rules for the gains of a stethoscope that the model has never heard.

Each device in turn is held out of ICBHI's training part, and its cycles are labelled under each
rule. Patients whom the model heard through another device are left out. The test part is not read.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from common import parser_for, positive, run_stages, scratch_project, show
from lungsound.audio.reading import read_tracks
from lungsound.core import paths
from lungsound.core.errors import reported_without_traceback
from lungsound.core.files import read_json
from lungsound.core.tables import read_table
from lungsound.corpora.corpus import Corpus
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.features.spectra import mean_spectrum
from lungsound.models.description import read_description
from lungsound.nn.backend import load_members
from lungsound.nn.member import Member
from lungsound.recipes.book import load_recipe
from lungsound.tasks.decision import mean_by_owner
from lungsound.tasks.scores import mean_scores

DEVICES = ("LittC2SE", "Meditron", "AKGC417L")  # Litt3200 has only 41 training cycles
BOUND = 10.0  # of a gain, as calibration.max_gain_db has it by default


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=positive, default=2, help="for each device (default: 2)")
    arguments = parser.parse_args()
    with reported_without_traceback():
        corpus = read_icbhi(arguments.data.resolve())
        figures: dict[str, Any] = {"data": corpus.description}
        for device in DEVICES:
            changes = load_recipe("cotuning-small").values | {  # whose gains act in full
                "seeds": list(range(arguments.seeds)),
                "data.keep": ["split = train", f"device != {device}"],
                "split.protocol": "patient_folds",
                "split.holdout": 0.1,
                # The epoch is chosen on the network's own answers, which are what is scored.
                "decision.rule": "likeliest",
                "decision.context": 0,
            }
            with scratch_project(arguments.data, changes):
                run_stages("download", "cycles", "split", "calibrate", "augment", "train")
                figures[device] = scores_by_rule(corpus, device)
                print(figures[device])
        show(figures, arguments.json)


def scores_by_rule(corpus: Corpus, device: str) -> dict[str, Any]:
    splits, items = read_table(paths.SPLITS), corpus.items
    heard = items["patient"].astype(str).isin(splits["patient"][splits["role"] != "test"])
    held_out = items[(items["device"] == device) & (items["split"] == "train") & ~heard]
    description = read_description(paths.MODEL)
    members = load_members(paths.MODEL, description, description.members)
    rows = pd.concat(
        cycles.assign(seed=seed, rule=rule, predicted=np.array(corpus.task.classes)[answers])
        for seed, member in enumerate(members)
        for _, cycles in held_out.groupby("recording")
        for rule, answers in _answers(member, corpus, cycles)
    )
    scores = {
        rule: mean_scores(of_rule, corpus.task)["as"] for rule, of_rule in rows.groupby("rule")
    }
    return {"cycles": len(held_out), "patients": held_out["patient"].nunique(), **scores}


def _answers(
    member: Member, corpus: Corpus, cycles: pd.DataFrame
) -> Iterator[tuple[str, np.ndarray]]:
    """Each rule, and the classes that it gives to one recording's cycles."""
    path, rate = corpus.audio[cycles["recording"].iloc[0]], member.rate
    samples = read_tracks(path, [None], member.blueprint.audio)[0].samples[:]
    clips = [samples[round(a * rate) : round(b * rate)] for a, b in cycles[["start", "end"]].values]
    spectra = read_json(paths.CALIBRATION)["folds"][0]["spectra"]
    spectrum = mean_spectrum([samples], member.blueprint.frontend)
    band = member.frontend.get_buffer("bank").sum(0).numpy() > 0
    nearest = min(spectra, key=lambda name: np.log(spectrum / spectra[name])[band].std())
    to_reference = np.clip(np.mean(list(spectra.values()), axis=0) / spectrum, 1 / BOUND, BOUND)

    def probabilities(device: str, gains: np.ndarray | float = 1.0) -> np.ndarray:
        spare_row = member.frontend.gains[-1]
        spare_row.copy_(spare_row.new_tensor(gains))
        segments = member.segments(clips, [device] * len(clips))
        logits = member.network.head(member.features(segments)).detach()
        return mean_by_owner(segments.clip, logits.double().softmax(1).numpy())

    as_known = {name: probabilities(name) for name in spectra}
    yield "uncorrected", probabilities("").argmax(1)
    yield "nearest_device", as_known[nearest].argmax(1)
    yield "mean_of_devices", np.mean(list(as_known.values()), axis=0).argmax(1)
    yield "own_spectrum", probabilities("", to_reference).argmax(1)


if __name__ == "__main__":
    main()
