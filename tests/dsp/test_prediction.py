import numpy as np

from dsp.prediction import predict
from tests.support.signals import noise, tone


def test_tones_run_on_with_no_step():
    samples = (tone(1200, 1, 0.11, 0) + tone(1200, 1, -0.3, -40) + 0.2).astype(np.complex64)
    error = predict(samples[:1024], 176) - samples[1024:]
    assert abs(error[:3]).max() < 1e-4
    assert abs(error).max() < 0.1  # the phase drifts slowly, which makes no click


def test_noise_stops():
    assert abs(predict(noise(1024, 1, 0).astype(np.complex64), 500)[200:]).max() < 1e-3


def test_silence_stays_silent():
    assert not predict(np.zeros(100, np.complex64), 10).any()
