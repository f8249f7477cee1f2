import math
from contextlib import suppress

import pytest
from hypothesis import given

from daemon.files.touchstone import parse_s21_db
from dsp.errors import InputError
from tests.support.iq_files import damaged

VERSION_2 = "[Version] 2.0\n# MHz S MA R 50\n[Number of Ports] 2\n[Two-Port Data Order] {}\n[Network Data]\n{}\n[End]"
HALF_AT_100_MHZ = [
    "! a cable\n# MHz S DB R 50\n100 -30 0 -6.0206 45 -9 0 -30 0 ! note",
    "# hz s ri r 75\n1e8 0 0 0.3 -0.4 0.1 0 0 0",
    "#\n0.1 0 0 0.5 90 0.1 0 0 0",
    "# kHz S MA R 50\n100000 0 0 0,5 90\n 0,1 0 0 0",
    "# MHz S MA R 50\n100 0 0 0.5 90 0.1 0 0 0\n100 1.2 0.3 40 0.2",
    VERSION_2.format("21_12", "100 0 0 0.5 0 0.1 0 0 0"),
    VERSION_2.format("12_21", "100 0 0 0.1 0 0.5 0 0 0"),
]


@pytest.mark.parametrize("text", HALF_AT_100_MHZ)
def test_every_form_gives_s21(text):
    assert parse_s21_db(text, "a.s2p") == [(100e6, pytest.approx(-6.0206, abs=1e-4))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("100 0 0 0.5 0 0.5 0 0 0", "no option line"),
        ("# MHz Z MA R 50\n", "only S parameters"),
        ("# MHz S MA R 50\n100 0.1 0\n200 0.1 0\n300 0.1 0", "two-port row"),
        ("# MHz S RI R 50\n100 0.1 0 0 0 0 0 0 0", "was transmission measured"),
        ("# MHz S MA R 50\n100 0 0 0.5 0", "cut short"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_s21_db(text, "a.s2p")


@given(data=damaged(HALF_AT_100_MHZ[-1].encode(), [b" ", b"\n", b"nan", b"1e999", b"[Matrix Format] Lower\n"]))
def test_a_damaged_file_is_read_or_refused(data):
    with suppress(InputError):
        assert all(math.isfinite(hertz + level_db) for hertz, level_db in parse_s21_db(data.decode("latin-1"), "a"))
