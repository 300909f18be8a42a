"""Spectrum correction between devices (Nguyen and Pernkopf, section III.B)."""

from collections.abc import Collection, Mapping

import numpy as np

from lungsound.core.errors import InputError
from lungsound.pipeline.calibrate.params import CalibrationParams

_TINY = 1e-12


def reference_devices(params: CalibrationParams, devices: Collection[str]) -> list[str]:
    if isinstance(params.reference, str):
        return sorted(devices) if params.reference == "all" else []
    if unknown := [name for name in params.reference if name not in devices]:
        raise InputError(
            f"calibration.reference names {', '.join(unknown)}, which recorded nothing in the "
            f"training part. Choose from {', '.join(sorted(devices))}, or all, or none."
        )
    return params.reference


def device_gains(
    spectra: Mapping[str, np.ndarray], params: CalibrationParams
) -> dict[str, np.ndarray]:
    """Each device's factor on STFT magnitudes: the reference spectrum over its own, bounded.

    Without the bound, a band in which a device records nothing would be raised by 60 dB or more.
    """
    names = reference_devices(params, spectra.keys())
    if not names:
        return {device: np.ones_like(spectrum) for device, spectrum in spectra.items()}
    reference = np.mean([spectra[name] for name in names], axis=0)
    bound = 10 ** (params.max_gain_db / 20)
    return {
        device: np.clip((reference + _TINY) / (spectrum + _TINY), 1 / bound, bound)
        for device, spectrum in spectra.items()
    }


def steadied(
    gains: np.ndarray, patients: int, bin_hz: float, params: CalibrationParams
) -> np.ndarray:
    """One device's gains, smoothed over frequency and shrunk towards 0 dB.

    A spectrum measured on few `patients` is as much theirs as the device's, wheezes and all.
    """
    if params.smoothing_hz:
        from scipy.ndimage import gaussian_filter1d  # the first stage does without it

        gains = np.exp(gaussian_filter1d(np.log(gains), params.smoothing_hz / bin_hz))
    return gains ** (patients / (patients + params.shrinkage))
