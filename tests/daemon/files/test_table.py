from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.files.table import Table, read_table
from dsp.errors import InputError
from tests.support.iq_files import damaged

ROWS = [(100e6, 1.5), (1250e6, 12.25)]
SAVED = {
    "clean": "Frequency (MHz),Loss (dB)\n100,1.5\n1250,12.25\n",
    "semicolons": "Frequenz [MHz];Dämpfung [dB]\r\n100;1,5\r\n1.250;12,25\r\n",
    "declared": "sep=|\nf/GHz|dB\n0.1|1.5\n1.25|12.25",
    "tabs": "freq_khz\tloss\n100 000\t1,5\n1 250 000\t12,25\n",
    "spaces": "Frequency (MHz)  Loss (dB)\n  100   1.5\n 1250  12.25\n",
    "quoted": '"Frequency (MHz)","Loss (dB)"\n"100","1.5"\n"1,250","12.25"\n',
    "quoted decimal commas": 'Frequency (MHz),Loss (dB)\n100,"1,5"\n1250,"12,25"\n',
    "titles, blanks": "Cable 7,,\nSerial,4711,\n,,\nFrequency (MHz),Loss (dB),\n\n100,1.5,\n,,\n1250,12.25,\n\nEnd\n",
    "a row of units": "Frequency,Loss\nMHz,dB\n100,1.5\n1250,12.25\n",
    "a header in a comment": "# MHz,dB\n100,1.5\n1250,12.25\n",
    "units in the cells": "100 MHz,1.5 dB\n1.25GHz,12.25dB\n",
    "plainly hertz": "1.00E+08,1.5\n1250000000,12.25\n",
    "a row commented out": "MHz,dB\n100,1.5\n#200,9\n1250,12.25\n",
    "old Mac": "Frequency (MHz),Loss (dB)\r100,1.5\r1250,12.25\r",
}


def pairs(table):
    return list(zip(table.frequencies_hz(0), table.numbers(1, units=("dB",)), strict=True))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("way", SAVED)
def test_any_way_of_saving_gives_the_same_rows(tmp_path, way, encoding):
    (tmp_path / "a.csv").write_bytes(SAVED[way].encode(encoding))
    assert pairs(read_table(tmp_path / "a.csv")) == ROWS


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Place,Field (uV/m)\n#1,50\n#2,60\n# a note\n", ["#1", "#2"]),
        ("Place,Field (uV/m)\nMill,n/a\nB,60\n", ["Mill", "B"]),
        ("Place,Field (uV/m)\nMill,50\nB,\n", ["Mill", "B"]),
        ("Place,Field\n,(uV/m)\nMill,50\nB,60\n", ["Mill", "B"]),
    ],
)
def test_no_row_of_names_is_lost(text, names):
    table = Table(text, "table")
    assert (table.headers, table.texts(0)) == (("Place", "Field (uV/m)"), names)


REFUSED = {
    "line 2: .* could be Hz, kHz, MHz": "Frequency,Loss\n100,1.5\n1250,12.25\n",
    "could be Hz": "Frequency,Loss\n100000,1.5\n1250000,12.25\n",
    "decimal mark or a thousands mark": 'MHz,dB\n100,1\n"1,250",12\n',
    "line 3: 'n/a' is not a number": "MHz,dB\n100,1.5\n200,n/a\n",
    "line 3: no value": "MHz,dB\n100,1.5\n200,\n300,2\n",
    "line 3: '#N/A'": "MHz,dB\n100,1.5\n#N/A,2\n300,2\n",
    "line 2: '#DIV/0!'": "MHz,dB\n#DIV/0!,#DIV/0!\n200,1.5\n300,2\n",
    "semicolons": "MHz,dB\n100,1,5\n",
    "the unit 'V'": "MHz,dB\n100,1.5 V\n",
    "never closed": 'MHz,dB\n100,"1.5\n200,2\n300,3\n400,4\n',
    "empty": "\n\n",
    "workbook": "PK\x03\x04",
    "500000 rows": "1,2\n" * 500_001,
    "20000 columns": "1," * 30_000,
    "16 MB": "1" * 17_000_000,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_ambiguous_or_too_large_is_refused(tmp_path, cause):
    (tmp_path / "a.csv").write_text(REFUSED[cause])
    with pytest.raises(InputError, match=cause):
        pairs(read_table(tmp_path / "a.csv"))


@given(
    rows=st.lists(st.tuples(st.integers(9, 6_000_000), st.integers(-9999, 9999)), min_size=1, max_size=6),
    style=st.sampled_from([",.", ";,", ";.", "\t,", "\t."]),
)
def test_any_rows_survive_any_locale(rows, style):
    delimiter, mark = style
    lines = [f"{khz / 1000:.3f}|{centi / 100:.2f}".replace(".", mark).replace("|", delimiter) for khz, centi in rows]
    table = Table("\n".join([f"Frequency (MHz){delimiter}Level (dB)", *lines]), "table")
    assert pairs(table) == [(khz * 1000, centi / 100) for khz, centi in rows]


@given(
    data=st.sampled_from(list(SAVED.values())).flatmap(lambda text: damaged(text.encode(), [b",", b"\n", b'"', b"#"]))
)
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, data):
    (path := tmp_path_factory.getbasetemp() / "damaged.csv").write_bytes(data)
    with suppress(InputError):
        table = read_table(path)
        assert all(len(table.optional_numbers(column)) == len(table) for column in range(table.width))
