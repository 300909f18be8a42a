"""How often a model flags SPRSound's training patients, and long joins of their recordings."""

import warnings

import numpy as np
import pandas as pd
import soundfile

import lungsound
from common import parser_for, show
from lungsound.corpora.sprsound.reader import read_sprsound

FEW_RECORDINGS, JOINS, MINUTES = 4, 8, (5, 20)
FADE_SECONDS = 0.05  # or each seam would be a crackle


def of_patients(model: lungsound.Model, files: pd.DataFrame) -> dict[str, float]:
    """A patient is abnormal if any recording is."""
    rows = model.predict(list(files["file"]), summary="patients", pattern="{patient}_{rest}")
    is_abnormal = rows["patient"].isin(files.loc[files["is_abnormal"], "patient"])
    sizes = np.where(rows["recordings"] > FEW_RECORDINGS, "many", "few")
    kinds = is_abnormal.map({True: "abnormal", False: "normal"}) + "_with_" + sizes
    flagged = (rows["predicted"] != "normal").groupby(kinds)
    return {
        **flagged.size().add_prefix("patients_").to_dict(),
        **(100 * flagged.mean()).round().add_prefix("percent_flagged_").to_dict(),
    }


def joined(files: list[str], minutes: int, rng: np.random.Generator) -> tuple[np.ndarray, int]:
    """At one level, as one long recording would be."""
    parts, rate = list[np.ndarray](), soundfile.info(files[0]).samplerate
    while sum(map(len, parts)) < 60 * minutes * rate:
        samples = soundfile.read(rng.choice(files))[0]
        from_an_end = np.minimum(np.arange(len(samples)), np.arange(len(samples))[::-1])
        parts.append(
            0.01 * samples / samples.std() * (from_an_end / FADE_SECONDS / rate).clip(0, 1)
        )
    return np.concatenate(parts), rate


def main() -> None:
    parser = parser_for(__doc__, "SPRSound")
    parser.add_argument("--model", default="pretrained")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", lungsound.PredictionWarning)
    corpus, model = read_sprsound(asked.data.resolve()), lungsound.load(asked.model)
    items = corpus.items.query("split == 'train'")
    items = items.assign(is_abnormal=items["label"] != corpus.task.normal)
    files = items.groupby(["recording", "patient"], as_index=False)["is_abnormal"].any()
    files["file"] = files["recording"].map(corpus.audio)
    figures, rng = of_patients(model, files), np.random.default_rng(0)
    rows = model.predict(list(files["file"].sample(300, random_state=rng)), summary="recordings")
    normal = list(rows.loc[rows["predicted"] == "normal", "file"])
    for minutes in MINUTES:
        joins = (joined(normal, minutes, rng) for _ in range(JOINS))
        answers = [model.predict(*join, summary="recordings")["predicted"][0] for join in joins]
        figures[f"flagged_of_{JOINS}_joins_of_{minutes}_minutes"] = JOINS - answers.count("normal")
    show(figures, asked.json)


if __name__ == "__main__":
    main()
