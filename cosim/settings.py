"""The base of every settings table, and the one place that words its errors."""

from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from cosim.errors import InputError, suggest


class Settings(BaseModel):
    """Immutable and finite, with no unknown keys. A field's description is its entry in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_flag_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool):
            kind = cls.model_fields[str(info.field_name)].annotation
            if bool not in (kind, *get_args(kind)):
                raise ValueError(f"cannot be {str(value).lower()}")
        return value


S = TypeVar("S", bound=BaseModel)


def parse_settings(kind: type[S], values: Mapping[str, Any], source: str) -> S:
    """Validate `values`, or raise an InputError that names `source`, the key and the cause."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        problems = dict.fromkeys(_describe(kind, problem) for problem in error.errors())
        raise InputError(f"{source}: " + "; ".join(problems)) from None


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_tables else value
    return result


def nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """{"a.b": 1} as {"a": {"b": 1}}."""
    result: dict[str, Any] = {}
    for key, value in dotted.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        result = merged(result, value)
    return result


def table_of(annotation: Any) -> type[BaseModel] | None:
    """The settings table inside a field's type, if it holds one."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next((table for part in get_args(annotation) if (table := table_of(part))), None)


def _describe(kind: type[BaseModel], problem: Mapping[str, Any]) -> str:
    place = problem["loc"]
    key = ".".join(str(part) for part in place)
    if problem["type"] == "extra_forbidden":
        for part in place[:-1]:
            if part in kind.model_fields:
                kind = table_of(kind.model_fields[part].annotation) or kind
        return f"unknown key '{key}'. {suggest(str(place[-1]), kind.model_fields)}"
    if problem["type"] == "missing":
        return f"'{key}' is required"
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
        return f"{key}: {cause}" if key else cause
    message = problem["msg"]
    return f"{key} = {problem['input']!r}: {message[0].lower()}{message[1:]}"
