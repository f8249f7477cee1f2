"""Continuing a stream past its ends, by linear prediction (Burg's method).

Padding with zeros would switch every strong signal in the span on and off, and each filter would show the click as a
peak. A predictor carries tones and DC on, and leaves noise and impulses to stop.
"""

import numpy as np
from numpy.typing import NDArray

from dsp.kernel import kernel
from dsp.samples import Iq
from dsp.tape import Tape

FIT_SAMPLES = 1024
_ORDER = 32
_FLOOR = 1e-9  # of the power: keeps the fit from chasing rounding errors


def fit_weights(known: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Weights for the latest samples, oldest first. Every reflection is under 1, so the prediction cannot blow up."""
    floor = _FLOOR * np.vdot(known, known).real + 1e-300
    forward = backward = known
    error_filter = np.zeros(min(_ORDER, len(known) // 4) + 1, np.complex128)
    error_filter[0] = 1
    for order in range(1, len(error_filter)):
        forward, backward = forward[1:], backward[:-1]
        power = np.vdot(forward, forward).real + np.vdot(backward, backward).real
        reflection = -2 * np.vdot(backward, forward) / (power + floor)
        forward, backward = forward + reflection * backward, backward + reflection.conjugate() * forward
        error_filter[: order + 1] += reflection * error_filter[order::-1].conj()
    return -error_filter[:0:-1]


@kernel
def _run_on(samples: NDArray[np.complex128], weights: NDArray[np.complex128]) -> None:
    for n in range(len(samples) - len(weights)):
        total = 0j
        for k in range(len(weights)):
            total += weights[k] * samples[n + k]
        samples[n + len(weights)] = total if abs(total.real) + abs(total.imag) > 1e-15 else 0j  # denormals are slow


def predict(known: Iq, count: int) -> Iq:
    """The `count` samples that follow `known`."""
    recent = known[-FIT_SAMPLES:].astype(np.complex128)
    weights = fit_weights(recent)
    samples = np.pad(recent[len(recent) - len(weights) :], (0, count))
    _run_on(samples, weights)
    return samples[len(weights) :].astype(np.complex64)


def extend_back(tape: Tape, position: int) -> None:
    if position < tape.start:
        tape.prepend(predict(tape.view(tape.start, tape.stop)[::-1], tape.start - position)[::-1])


def extend_on(tape: Tape, position: int) -> None:
    if position > tape.stop:
        tape.append(predict(tape.view(tape.start, tape.stop), position - tape.stop))
