"""The base of every settings table, and the one place that words its errors."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from cosim.clock import zone
from cosim.errors import InputError, nearest, shortened, suggest

MAX_DEPTH = 32  # of keys and lists; no setting comes near it
_MOST_PROBLEMS = 5
# A datasheet's words, and the keys that mean them. A search by spelling would offer unrelated ones.
_MEANT = {
    "efficiency": "rated_kwh_kg rated_efficiency_pct charge_efficiency discharge_efficiency",
    "power": "rated_kw max_charge_kw max_discharge_kw",
    "pressure": "rated_mpa",
    "size": "rated_kw capacity_kwh capacity_kg",
    "pv": "profiles.pv_kw",
    "wind": "profiles.wind_kw",
}


def _known_zone(name: str) -> str:
    zone(name)
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]


class Settings(BaseModel):
    """Immutable and finite, with no unknown keys. A field's description is its entry in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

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
        problems = dict.fromkeys(_describe(kind, problem) for problem in error.errors()[:_MOST_PROBLEMS])
        more = f"; and {error.error_count() - _MOST_PROBLEMS:,} more" * (error.error_count() > _MOST_PROBLEMS)
        raise InputError(f"{source}: {'; '.join(problems)}{more}") from None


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
        if key.count(".") > MAX_DEPTH:
            raise InputError(f"the key '{shortened(key)}' has more than {MAX_DEPTH} parts")
        for part in reversed(key.split(".")):
            value = {part: value}
        result = merged(result, value)
    return result


def table_of(annotation: Any) -> type[BaseModel] | None:
    """The settings table inside a field's type, if it holds one."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next((table for part in get_args(annotation) if (table := table_of(part))), None)


def _keys(kind: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    for name, field in kind.model_fields.items():
        yield (name,)
        if table := table_of(field.annotation):
            yield from ((name, *rest) for rest in _keys(table))


def _advice(root: type[BaseModel], place: tuple[Any, ...]) -> str:
    """A misspelling in the same table, or the same key in another."""
    kind, word = root, str(place[-1])
    for part in place[:-1]:
        if part in kind.model_fields:
            kind = table_of(kind.model_fields[part].annotation) or kind
    meant = _MEANT.get(word.removesuffix("_kw").removesuffix("_bar"), "").split()
    if meant := [key for key in meant if key in kind.model_fields or ("." in key and place[0] == "plant")]:
        return f"Did you mean {' or '.join(map(repr, meant))}?"
    if not nearest(word, kind.model_fields):
        elsewhere = [key for key in _keys(root) if key[-1] == word]
        if place[0] == "plant" and len(place) > 2:  # another device's key is unrelated
            elsewhere = [key for key in elsewhere if len(key) < 3 or key[:2] == place[:2]]
        elsewhere = [key for key in elsewhere if key[: len(place) - 1] == place[:-1]] or elsewhere
        if 0 < len(elsewhere) <= 3:
            return f"It is a key elsewhere: {', '.join('.'.join(key) for key in elsewhere)}."
        if len(kind.model_fields) > 12:
            return "The manual's page of settings lists this table's keys."
    return suggest(word, kind.model_fields)


def _describe(kind: type[BaseModel], problem: Mapping[str, Any]) -> str:
    place = problem["loc"]
    key = shortened(".".join(str(part) for part in place))
    if problem["type"] == "extra_forbidden":
        return f"unknown key '{key}'. {_advice(kind, place)}"
    if problem["type"] == "missing":
        return f"'{key}' is required"
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
        return f"{key}: {cause}" if key else cause
    message = problem["msg"]
    return f"{key} = {shortened(repr(problem['input']))}: {message[0].lower()}{message[1:]}"
