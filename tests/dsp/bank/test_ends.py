import numpy as np

from dsp.bank.ends import continuation
from tests.support.signals import noise, tone

RATE_HZ = 2.4e6


def test_tones_in_noise_go_on_for_as_long_as_a_200_hz_filter_looks():
    tones = tone(0.11, RATE_HZ, 312_345.6, -20), tone(0.11, RATE_HZ, -700_001.2, -26)
    known = (sum(tones) + noise(0.11, RATE_HZ, -30))[:200_000].astype(np.complex64)
    following = continuation(known, 64_000)[:10_000]  # two of the filter's sigmas
    for one in tones:
        assert abs(np.mean(following / one[200_000:210_000]) - 1) < 0.1  # a click 20 dB under that of silence


def test_an_impulse_near_the_end_is_not_repeated():
    known = np.zeros(200_000, np.complex64)
    known[-40] = 1
    assert abs(continuation(known, 64_000)).max() < 1e-3
