import numpy as np
import pytest

from dsp.lane_fft import FrameTransform
from dsp.lanes import LANES


@pytest.mark.parametrize("size", [2, 4, 8, 16, 32, 256, 512, 1024, 2048])
@pytest.mark.parametrize("frames", [1, LANES, LANES + 3])
def test_each_column_is_the_fft_of_its_frame(size, frames):
    hop = size // 2 + 1
    samples = np.random.default_rng(size).normal(size=2 * (size + (frames - 1) * hop)).view(complex)
    rows = FrameTransform()(samples.astype(np.complex64), size=size, hop=hop)
    spectra = (
        (rows[:, :LANES] + 1j * rows[:, LANES:]).reshape(-1, size, LANES).swapaxes(1, 2).reshape(-1, size)[:frames]
    )
    expected = [np.fft.fft(samples[n * hop :][:size]) for n in range(frames)]
    np.testing.assert_allclose(spectra, expected, atol=2e-6 * size**0.5)
