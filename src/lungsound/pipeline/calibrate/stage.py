"""Measures each device's spectrum and its gains, for each fold from what it trains on alone."""

from typing import Any

import numpy as np
import pandas as pd

from lungsound.core import paths
from lungsound.core.audio_store import AudioStore
from lungsound.core.errors import warn
from lungsound.core.files import write_json
from lungsound.core.items import UNLABELLED, read_items
from lungsound.core.params_file import read_settled
from lungsound.core.schema import Selection
from lungsound.core.splits import items_in
from lungsound.core.tables import read_table
from lungsound.features.params import FrontendParams, SegmentParams
from lungsound.features.segments import cut
from lungsound.features.spectra import bin_frequencies, mean_spectrum
from lungsound.pipeline.calibrate.correction import device_gains, steadied
from lungsound.pipeline.calibrate.params import CalibrationParams


class Params(Selection):
    segment: SegmentParams
    frontend: FrontendParams
    calibration: CalibrationParams


def main() -> None:
    params, items, splits = read_settled(Params), read_items(), read_table(paths.SPLITS)
    folds = []
    for fold, members in splits.groupby("fold"):
        training = items_in(items.table, splits, members["fold"].iloc[0], "train", UNLABELLED)
        folds.append({"fold": fold, **_calibrate(training, items.rate, params)})
        used = items.table[items.table["item"].isin(members["item"])]
        unseen = sorted(set(used["device"]) - set(training["device"]))
        if unseen and params.calibration.reference != "none":
            warn(f"fold {fold} has no training items from {', '.join(unseen)}, so no gains for it")
        largest = np.abs(20 * np.log10(list(folds[-1]["gains"].values()))).max()
        print(f"fold {fold}: {len(folds[-1]['gains'])} devices, gains within {largest:.0f} dB")
    frequencies = bin_frequencies(params.frontend, items.rate).tolist()
    write_json(paths.CALIBRATION, {"frequencies": frequencies, "folds": folds})


def _calibrate(training: pd.DataFrame, rate: int, params: Params) -> dict[str, Any]:
    store, spectra = AudioStore(paths.CYCLES), {}
    for device, rows in training.groupby("device"):
        segments = [s for clip in store.take(rows.index) for s in cut(clip, params.segment, rate)]
        spectra[str(device)] = mean_spectrum(segments, params.frontend)
    patients, bin_hz = training.groupby("device")["patient"].nunique(), rate / params.frontend.n_fft
    gains = {
        device: steadied(gain, patients[device], bin_hz, params.calibration)
        for device, gain in device_gains(spectra, params.calibration).items()
    }
    return {
        "spectra": {device: values.tolist() for device, values in spectra.items()},
        "gains": {device: values.tolist() for device, values in gains.items()},
    }
