"""From a TOML file to checked settings."""

from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from daemon.config.model import Config
from daemon.config.problems import explain
from daemon.files.toml import read_toml
from dsp.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


def load_toml(path: Path, model: type[Model]) -> Model:
    """Paths in the file are relative to its folder."""
    document = read_toml(path)
    try:
        return model.model_validate(document, context=path.absolute().parent)
    except ValidationError as failure:
        raise InputError(f"{path}:{explain(failure, model)}") from None


def load_config(path: Path | None) -> Config:
    """With no file, the defaults."""
    return Config() if path is None else load_toml(path, Config)
