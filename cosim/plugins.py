"""Users' own code and files in settings: `FILE.py:Name`, a table or an FMU, or an object from Python."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BaseModel
from pydantic_core import core_schema

from cosim.errors import ControllerError, InputError, suggest
from cosim.guard import controller_name, guarded
from cosim.importing import import_file
from cosim.settings import table_of

_copies: dict[str, Path] = {}


class Plugin(str):
    """The type of a setting that takes a built-in name, `FILE.py:Name`, or an object.

    It is the text that results record. `file` and `attribute` are the parts of `FILE.py:Name`, and `held` is
    the object; each is None otherwise. Anchoring, hashing and shipping find such a setting by this type.
    A setting that must stay declared as text takes `Annotated[str, Plugin]`.
    """

    _file: Path | None
    attribute: str | None
    held: Any

    def __new__(cls, value: Any) -> Self:
        if isinstance(value, Plugin):
            value = str(value) if value.held is None else value.held
        named = isinstance(value, str | os.PathLike)
        if value is None or isinstance(value, int | float | list | dict) or (named and not str(value)):
            raise InputError(f"{value!r:.60} is not a name. Write a file's as FILE.py:Name, in quotes")
        text = str(value) if named else f"<{getattr(value, '__name__', None) or controller_name(value)}>"
        self = super().__new__(cls, text)
        self._file, self.attribute, self.held = None, None, None if named else value
        file, colon, attribute = text.rpartition(":")
        if named and colon and file.lower().endswith(".py"):
            self._file, self.attribute = Path(os.path.expanduser(file)), attribute  # noqa: PTH111
        elif named and text.lower().endswith(".py"):
            raise InputError(f"'{text}': name the class too, or the function, as in {text}:Name")
        elif named and isinstance(self, FilePlugin):
            self._file = Path(os.path.expanduser(text))  # noqa: PTH111  # pathlib raises on an unknown user
        return self

    def __eq__(self, other: object) -> bool:
        return str.__eq__(self, other) is True and self.held is getattr(other, "held", None)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self) if self.held is None else self.held,)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls,
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(str, when_used="json-unless-none"),
        )

    @property
    def file(self) -> Path | None:
        """Where to read it: on a worker that may be a copy."""
        return _copies.get(str(self), self._file)

    @property
    def is_code(self) -> bool:
        """Whether this is the user's Python, in a file or as an object."""
        return self.attribute is not None or self.held is not None

    def at(self, file: Path) -> Self:
        """The same thing in another file."""
        return type(self)(file if self.attribute is None else f"{file}:{self.attribute}")

    def resolve(self, role: str) -> Any:
        """The class, function or object as the user wrote it. A file is run anew each time."""
        if self.held is not None:
            return self.held
        assert self.file and self.attribute is not None, "only code can be loaded"
        try:
            self.file.open("rb").close()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"{self.file}: cannot read the {role}: {cause}") from None
        module = import_file(self.file)
        if not hasattr(module, self.attribute):
            own = [k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__]
            hint = suggest(self.attribute, own) if own else ""
            raise InputError(f"{self.file} defines no '{self.attribute}'. {hint}".strip())
        return getattr(module, self.attribute)

    def load(self, role: str, *methods: str, function: str = "") -> Any:
        """The user's object, made and checked by `instance`. `role` names it in messages."""
        return instance(self.resolve(role), f"{role} {self}", *methods, function=function)


class FilePlugin(Plugin):
    """As Plugin, for a setting with no built-in names: other text is a file, such as a table or an FMU."""


@contextmanager
def relocated(files: Mapping[str, Path]) -> Iterator[None]:
    """Meanwhile the plug-ins of these names are read from these files, and keep their names."""
    _copies.update(files)
    try:
        yield
    finally:
        _copies.clear()


def instance(thing: Any, what: str, *methods: str, function: str = "") -> Any:
    """An object that has all `methods`, each written as `step(observation, forecast)`.

    A class is called without arguments to make it, and so is a function, unless `function` gives the
    signature by which a plain function serves itself. `what` begins the message for anything else.
    """

    def missing() -> list[str]:
        return [each for each in methods if not callable(getattr(thing, each.partition("(")[0], None))]

    if isinstance(thing, type) or (callable(thing) and missing() and not function):
        thing = guarded(lambda: f"{what}, on creation,", thing)
    if (function and callable(thing)) or (methods and not missing()):
        return thing
    wanted = [f"an object with {' and '.join(methods)}"] * bool(methods) + [f"a function {function}"] * bool(
        function
    )
    fault = f"has no method {missing()[0]}" if methods else "cannot be called"
    raise ControllerError(
        f"{what} {fault}: it is of type {type(thing).__name__}. Expected is {', or '.join(wanted)}."
    )


def plugins_in(settings: Any, key: str = "") -> Iterator[tuple[str, Plugin]]:
    """Each user's file and object in a settings table, at any depth, with its dotted key."""
    if isinstance(settings, Plugin) and (settings.file or settings.is_code):
        yield key, settings
    elif isinstance(settings, BaseModel):
        for name, value in settings:
            yield from plugins_in(value, f"{key}.{name}".lstrip("."))
    elif isinstance(settings, tuple | list):
        for value in settings:
            yield from plugins_in(value, key)


def _plugin_type(annotation: Any) -> type[Plugin] | None:
    if isinstance(annotation, type) and issubclass(annotation, Plugin):
        return annotation
    return next((kind for part in get_args(annotation) if (kind := _plugin_type(part))), None)


def anchored(table: type[BaseModel], given: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The unchecked values `given` for a settings table, with its users' files starting at `folder`."""

    def moved(annotation: Any, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [moved(annotation, each) for each in value]
        if isinstance(value, Mapping) and (inner := table_of(annotation)):
            return anchored(inner, value, folder)
        if isinstance(value, str) and (kind := _plugin_type(annotation)):
            try:
                plugin = kind(value)
            except InputError:  # the table's own check says where
                return value
            return plugin.at((folder / plugin.file).absolute()) if plugin.file else value
        return value

    fields = table.model_fields
    return {k: moved(fields[k].rebuild_annotation(), v) if k in fields else v for k, v in given.items()}
