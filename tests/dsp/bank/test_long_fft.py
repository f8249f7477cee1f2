import numpy as np
import pytest

from dsp.bank.long_fft import longest_size, tables_for, transform_long
from dsp.lane_fft import empty_rows
from dsp.lanes import LANES


@pytest.mark.parametrize("size", [64, 128, 320, 384, 896, 1792, 9 * 256, 11 * 64, 13 * 128, 15 * 2048, 1 << 17])
def test_it_is_the_fft_with_zero_in_the_middle(size):
    hop, pad = size - 7, 3
    samples = np.random.default_rng(size).normal(size=2 * (size + hop)).view(complex)
    spectra = np.zeros((2, size + 2 * pad), np.complex64)
    scratch = empty_rows(size // LANES), empty_rows(size // LANES)
    transform_long(samples.astype(np.complex64), hop, tables_for(size), *scratch, pad, spectra)
    expected = [np.pad(np.fft.fftshift(np.fft.fft(samples[start:][:size])), pad) for start in (0, hop)]
    np.testing.assert_allclose(spectra, expected, atol=3e-6 * size**0.5)


def test_there_is_a_size_a_little_under_any_length():
    for most in np.geomspace(320, 1e7, 500):
        assert most / 1.2 <= longest_size(most) <= most
