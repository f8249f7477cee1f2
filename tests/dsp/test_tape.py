import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.tape import Tape


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50)), min_size=1))
def test_every_value_stays_at_its_position(steps):
    tape = Tape(np.int64)
    for written, forgotten in steps:
        tape.append(np.arange(tape.stop, tape.stop + written))
        tape.forget_before(tape.start + forgotten)
        assert tape.view(tape.start, tape.stop).tolist() == list(range(tape.start, tape.stop))
    tape.prepend(np.arange(tape.start - 3, tape.start))
    assert tape.view(tape.start, tape.stop).tolist() == list(range(tape.start, tape.stop))


def test_what_is_forgotten_cannot_be_read():
    tape = Tape(np.int64)
    tape.append(np.arange(10))
    tape.forget_before(4)
    with pytest.raises(IndexError):
        tape.view(3, 5)
