"""TOML files checked against a pydantic model, with errors that a person can act on."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from shared.errors import InputError
from shared.textfiles.decoding import read_text

Model = TypeVar("Model", bound=BaseModel)

_SYNTAX_ERROR = re.compile(r"(?P<cause>.*) \(at (?:line (?P<line>\d+), column \d+|end of document)\)", re.DOTALL)
_HINTS = (
    (re.compile(r"[“”„‘’]"), "use straight quotes"),
    (re.compile(r"=\s*-?\d+,\d+\s*(#.*)?$"), "write numbers with a decimal point"),
    (re.compile(r"=\s*(True|False|TRUE|FALSE)\b"), "write true and false in lower case"),
    (re.compile(r"=\s*(#.*)?$"), "the value is missing"),
    (re.compile(r"=\s*[^\W\d]"), "put text in quotes"),
)


def load_toml(path: Path, model: type[Model]) -> Model:
    return validate(path, read_toml(path), model)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's data, for a caller that must look at it, or merge it, before `validate`."""
    # No-break spaces come with text copied from a web page.
    text = read_text(path).replace("\xa0", " ")
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(path, text, str(error)) from None
    if not data:
        raise InputError(path, "the file is empty")
    return data


def validate(path: Path, data: Mapping[str, Any], model: type[Model]) -> Model:
    """Raises InputError for the first fault. An unknown key comes first: misspelt, it also causes a missing one."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    place = "".join(f" #{key + 1}" if isinstance(key, int) else f".{key}" for key in fault["loc"]).lstrip(".")
    if fault["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(fault["loc"][-1]).lower(), _keys_of(model), n=1)
        unsure = not close or close[0] == fault["loc"][-1]
        cause = "unknown key" if unsure else f"unknown key; did you mean {close[0]}?"
    elif fault["type"] == "missing":
        cause = "this key is missing"
    elif fault["type"] == "value_error":
        cause = fault["msg"].removeprefix("Value error, ")
    else:
        cause = fault["msg"].removeprefix("Input ")
        cause = cause[0].lower() + cause[1:]
        if isinstance(fault["input"], str | int | float):
            cause += f", not {fault['input']!r}"
    raise InputError(path, cause, place or None)


def _keys_of(model: type[BaseModel]) -> list[str]:
    schema = model.model_json_schema()
    return [key for part in (schema, *schema.get("$defs", {}).values()) for key in part.get("properties", {})]


def _syntax_error(path: Path, text: str, message: str) -> InputError:
    found = _SYNTAX_ERROR.fullmatch(message)
    if not found:
        return InputError(path, f"not valid TOML: {message}")
    lines = text.rstrip("\n").split("\n")
    number = min(int(found["line"] or len(lines)), len(lines))
    hint = next((hint for pattern, hint in _HINTS if pattern.search(lines[number - 1])), None)
    cause = hint if hint and "overwrite" not in message else found["cause"][0].lower() + found["cause"][1:]
    return InputError(path, f"not valid TOML: {cause}", f"line {number}")
