"""Continuing a stream past its ends, as far as a narrow filter looks: that can be 100,000 samples.

A sample-by-sample predictor loses a noisy tone long before then. So tones are predicted from every n-th sample, in few
steps, and only what that misses is predicted sample by sample.
"""

import numpy as np

from dsp.prediction import FIT_SAMPLES, fit_weights, predict
from dsp.samples import Iq

_STEPS = 64
_LEAST_FIT = 128
_LEAST_STRIDE = 4
_NEGLIGIBLE = 1e-15  # denormals are slow


def _predict_by_strides(known: Iq, count: int, stride: int) -> Iq:
    weights = fit_weights(known[::-stride][:FIT_SAMPLES][::-1].astype(np.complex128)).astype(np.complex64)
    order = len(weights)
    rows = np.empty((order - (-count // stride), stride), np.complex64)
    rows[:order] = known[len(known) - order * stride :].reshape(order, stride)
    for n in range(order, len(rows)):
        row = np.einsum("k,kp", weights, rows[n - order : n])  # not BLAS, whose threads would spin
        rows[n] = np.where(abs(row) > _NEGLIGIBLE, row, 0)
    return rows[order:].reshape(-1)[:count]


def continuation(known: Iq, count: int) -> Iq:
    """The `count` samples that follow `known`."""
    stride = min(count // _STEPS, (len(known) - FIT_SAMPLES) // _LEAST_FIT)
    if stride < _LEAST_STRIDE:
        return predict(known, count)
    tones = _predict_by_strides(known[:-FIT_SAMPLES], FIT_SAMPLES + count, stride)
    following = tones[FIT_SAMPLES:]
    following += predict(known[-FIT_SAMPLES:] - tones[:FIT_SAMPLES], count)
    return following
