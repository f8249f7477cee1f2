import shlex

import pytest


@pytest.fixture
def assess(cli):
    """The JSON of a command line. Its text form must print the same clause and conclusion."""

    def run(line, *files):
        arguments = ["assess", *shlex.split(line), *files]
        record = cli(*arguments, "--json").json
        text = cli(*arguments).out
        assert text.startswith(record["clause"])
        assert text.endswith(f"{record['conclusion']}\n")
        assert record["working"]
        return record

    return run


@pytest.fixture
def refusal(cli):
    """The message of a command line that must be refused, on one line and without its frame."""

    def run(line, *files):
        outcome = cli("assess", *shlex.split(line), *files)
        assert (outcome.status, outcome.out) == (2, "")
        return " ".join(outcome.err.replace("│", " ").split())

    return run


@pytest.fixture
def saved(tmp_path):
    def write(text, name="values.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
