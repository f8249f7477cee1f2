"""Says what is wrong with a TOML file's keys and values, and what would be right. Never repeats a secret."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

_MOST_SHOWN = 10
_SECRET = re.compile(r"password|token|url|tiles")
_PLAIN = {
    "float_type": "must be a number",
    "float_parsing": "must be a number, with a decimal point and no unit",
    "string_type": "must be text, in quotes",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
}

Place = tuple[int | str, ...]


def nearest(word: str, choices: Iterable[str]) -> str:
    """The likeliest choice as a question, or all of them."""
    choices, word = list(choices), word[:100].lower()
    begun = [choice for choice in choices if choice.startswith(f"{word}_")]
    close = begun or get_close_matches(word, choices, n=1)
    return f"did you mean `{close[0]}`?" if close else f"choose from {', '.join(choices)}"


def _section_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _follow(model: type[BaseModel], place: Place) -> tuple[str, type[BaseModel]]:
    """The key as the user would write it, with tables counted from 1, and the innermost section on the way."""
    key = ""
    for part in place:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif part in model.model_fields:
            key += f".{part}"
            model = _section_in(model.model_fields[part].annotation) or model
    return key.removeprefix("."), model


def _homes(model: type[BaseModel], key: str, where: str) -> Iterator[str]:
    if key in model.model_fields:
        yield where
    for name, field in model.model_fields.items():
        if section := _section_in(field.annotation):
            many = Ellipsis in get_args(field.annotation)
            yield from _homes(section, key, f"under [[{name}]]" if many else f"under [{name}]")


def _unknown(model: type[BaseModel], place: Place) -> str:
    parent, section = _follow(model, place[:-1])
    word = str(place[-1])[:100]
    advice = nearest(word, section.model_fields)
    home = next(_homes(model, word, "at the top, above the first [section]"), None)
    if home and not any(key.startswith(f"{word}_") or f"{key}s" == word for key in section.model_fields):
        advice = f"it belongs {home}"
    return f"unknown key {word!r}{f' in {parent}' if parent else ''}; {advice}"


def _problem(model: type[BaseModel], error: ErrorDetails) -> str:
    kind, value = error["type"], error["input"]
    if kind == "extra_forbidden":
        return _unknown(model, error["loc"])
    key = _follow(model, error["loc"])[0]
    table = re.sub(r"\[\d+\]", "", key)
    if kind == "missing":
        return f"{key} is missing"
    if kind == "value_error":
        return f"{key}: {error['ctx']['error']}".removeprefix(": ")
    if kind == "tuple_type" and isinstance(value, dict):
        return f"{key}: write [[{table}]] with double brackets, once for each"
    if kind == "model_type":
        heading = f"[[{table}]]" if key.endswith("]") else f"[{table}]"
        return f"{key} must be a section: write {heading}, with its keys under it"
    shown = "" if _SECRET.search(key) or isinstance(value, dict | list) else f" = {repr(value)[:80]}"
    if kind == "literal_error":
        choices = re.findall("'(.*?)'", error["ctx"]["expected"])
        return f"{key}{shown} is not valid; {nearest(str(value), choices)}"
    return f"{key}{shown} {_PLAIN.get(kind) or error['msg'].replace('Input should', 'must')}"


def explain(failure: ValidationError, model: type[BaseModel]) -> str:
    """Unknown keys come first, since one misspelt key also makes another go missing."""
    errors = [error for error in failure.errors() if error["type"] != "path_type"]  # the other half of a union
    errors = [error for error in errors if error["type"] != "too_short" or len(errors) == 1] or failure.errors()
    errors.sort(key=lambda error: error["type"] != "extra_forbidden")
    problems = list(dict.fromkeys(_problem(model, error) for error in errors[:_MOST_SHOWN]))
    if len(errors) > _MOST_SHOWN:
        problems.append(f"and {len(errors) - _MOST_SHOWN} more")
    return f" {problems[0]}" if len(problems) == 1 else "".join(f"\n  {problem}" for problem in problems)
