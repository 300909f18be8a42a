"""Measures each device's spectrum and its gains, for each fold from its training part alone."""

from typing import Any

import numpy as np
import pandas as pd

from lungsound.audio.correction import device_gains, mean_spectrum, steadied
from lungsound.audio.mel import bin_frequencies
from lungsound.audio.segments import cut
from lungsound.audio.store import AudioStore
from lungsound.corpora.parts import items_in
from lungsound.errors import warn
from lungsound.files import read_table, write_json
from lungsound.params.base import Selection
from lungsound.params.calibration import CalibrationParams
from lungsound.params.frontend import FrontendParams
from lungsound.params.reading import read_params
from lungsound.params.segment import SegmentParams
from lungsound.stages import paths
from lungsound.stages.items import read_items


class Params(Selection):
    segment: SegmentParams
    frontend: FrontendParams
    calibration: CalibrationParams


def main() -> None:
    params, items, splits = read_params(Params), read_items(), read_table(paths.SPLITS)
    folds = []
    for fold, members in splits.groupby("fold"):
        training = items_in(items.table, splits, members["fold"].iloc[0], "train")
        folds.append({"fold": fold, **_calibrate(training, items.audio.rate, params)})
        used = items.table[items.table["item"].isin(members["item"])]
        unseen = sorted(set(used["device"]) - set(training["device"]))
        if unseen and params.calibration.reference != "none":
            warn(f"fold {fold} has no training items from {', '.join(unseen)}, so no gains for it")
        largest = np.abs(20 * np.log10(list(folds[-1]["gains"].values()))).max()
        print(f"fold {fold}: {len(folds[-1]['gains'])} devices, gains within {largest:.0f} dB")
    frequencies = bin_frequencies(params.frontend, items.audio.rate).tolist()
    write_json(paths.CALIBRATION, {"frequencies": frequencies, "folds": folds})


def _calibrate(training: pd.DataFrame, rate: int, params: Params) -> dict[str, Any]:
    store, spectra = AudioStore(paths.CYCLES), {}
    for device, own in training.groupby("device"):
        segments = [s for clip in store.take(own.index) for s in cut(clip, params.segment, rate)]
        spectra[str(device)] = mean_spectrum(segments, params.frontend)
    patients, bin_hz = training.groupby("device")["patient"].nunique(), rate / params.frontend.n_fft
    gains = {
        device: steadied(own, patients[device], bin_hz, params.calibration)
        for device, own in device_gains(spectra, params.calibration).items()
    }
    return {
        "spectra": {device: values.tolist() for device, values in spectra.items()},
        "gains": {device: values.tolist() for device, values in gains.items()},
    }
