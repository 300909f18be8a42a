"""How often a change that no ear would mind turns a model's answer between normal and abnormal."""

import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile

import lungsound
from common import parser_for, show
from lungsound.prediction.request import find_files

RECORDINGS = 80


def changed(wave: np.ndarray, rate: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """None is made by the code that training uses."""
    after, tapped, peak = np.arange(rate // 10) / rate, wave.copy(), np.abs(wave).max()
    for start in (rate // 4, 3 * rate // 4, 5 * rate // 4):
        thud = np.exp(-after / 0.015) * np.sin(2 * np.pi * 150 * after)
        tapped[start : start + len(after)] += 3 * peak * thud
    return {
        "shifted_by_20_ms": wave[rate // 50 :],
        "first_400_ms_cut": wave[round(0.4 * rate) :],
        "after_3_s_of_silence": np.pad(wave, (3 * rate, 0)),
        "three_taps": tapped,
        "hiss_40_db_down": wave + rng.normal(0, wave.std() / 100, len(wave)),
        "in_8_bits": np.round(wave * 2**7) / 2**7,
        "a_hundredth_of_the_gain": np.round(wave / 100 * 2**15) / 2**15,
    }


def answer(model: lungsound.Model, wave: np.ndarray, rate: int) -> bool | None:
    predicted = model.predict(wave, rate, summary="recordings", channel="mix")["predicted"][0]
    return None if pd.isna(predicted) else predicted != "normal"


def filters_agree(model: lungsound.Model, kauh: Path) -> int:
    """The percentage of KAUH's patients whose three files get one answer."""
    rows = model.predict(kauh, summary="recordings", pattern=r"[BDE]P(\d+)_")
    is_flagged = (rows["predicted"] != "normal").mask(rows["predicted"].isna())
    return round(100 * (is_flagged.groupby(rows["patient"]).nunique(dropna=False) == 1).mean())


def main() -> None:
    parser = parser_for(__doc__, "any recordings")
    parser.add_argument("--kauh", type=Path, metavar="FOLDER", help="to compare its three filters")
    parser.add_argument("--model", default="pretrained")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", lungsound.PredictionWarning)
    model, rng = lungsound.load(asked.model), np.random.default_rng(0)
    files = [f for f in find_files([asked.data], print)[0] if soundfile.info(f).duration >= 5]
    turned, withheld, answers = Counter[str](), Counter[str](), []
    for n in rng.permutation(len(files))[:RECORDINGS]:
        wave, rate = soundfile.read(files[n])
        answers.append(before := answer(model, wave, rate))
        for name, other in changed(wave, rate, rng).items():
            after = answer(model, other, rate)
            turned[name] += None not in (before, after) and before != after
            withheld[name] += after is None and before is not None
    figures = {"recordings": len(answers), "flagged": answers.count(True)}
    filters = {"filters_agree": filters_agree(model, asked.kauh)} if asked.kauh else {}
    show(figures | {"turned": turned, "no_longer_judged": withheld} | filters, asked.json)


if __name__ == "__main__":
    main()
