import numpy as np
import pytest

from dsp.samples import is_clipped, mean_iq, to_iq
from tests.support.signals import flat, noise, tone

FREQUENCIES = [0, 1 / 4, 1 / 8, 1 / 10, 1 / 24, 0.0123, 1e-4]  # in cycles per sample


def parts(frequency, amplitude):
    return amplitude * flat(tone(20_000, 1, frequency, 0))


def converted(values, *, bits, shift=0):
    top = 1 << (bits - 1)
    return (np.clip(np.rint(values * top), -top, top - 1).astype(np.int16)) << shift


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        (np.uint8([255, 0]), 1 - 1j),
        (np.int8([64, -128]), 0.5 - 1j),
        (np.int16([-32768, 8192]), -1 + 0.25j),
        (np.float32([3, -0.5]), 3 - 0.5j),
    ],
)
def test_scales(codes, expected):
    assert to_iq(codes)[0] == pytest.approx(expected)
    assert mean_iq(np.tile(codes, 5000)) == pytest.approx(expected)
    assert to_iq(codes, dc=expected)[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("bits", "shift"), [(16, 0), (12, 0), (12, 4), (14, 0), (14, 2), (8, 8)])
def test_narrower_converters_in_int16(bits, shift):
    assert is_clipped(converted(parts(0.0123, 1.1), bits=bits, shift=shift))
    assert is_clipped(converted(flat(noise(20_000, 1, -6)), bits=bits, shift=shift))
    assert not is_clipped(converted(parts(0.0123, 0.98), bits=bits, shift=shift))


@pytest.mark.parametrize("amplitude", [2047, 2048, 8191, 32700])
@pytest.mark.parametrize("frequency", FREQUENCIES)
def test_a_clean_tone_that_just_reaches_such_a_rail_is_not_clipped(frequency, amplitude):
    assert not is_clipped(np.rint(parts(frequency, amplitude)).astype(np.int16))


def test_floats_clipped_at_full_scale():
    assert is_clipped(np.clip(parts(0.0123, 1.1), -1, 1))
    assert is_clipped((flat(noise(20_000, 1, -6), np.uint8) - np.float32(127.4)) / 128)


@pytest.mark.parametrize("frequency", FREQUENCIES)
def test_a_clean_float_tone_of_magnitude_one_is_not_clipped(frequency):
    assert not is_clipped(parts(frequency, 1))


@pytest.mark.parametrize("height", [1, 5000])
def test_float_pulses_are_not_clipped(height):
    samples = noise(20_000, 1, -60)
    samples[::1000] = height
    assert not is_clipped(flat(samples))


def test_float_noise_above_full_scale_is_not_clipped():
    assert not any(is_clipped(flat(noise(2000, 1, level_dbfs))) for level_dbfs in np.arange(-12, 10, 0.02))
