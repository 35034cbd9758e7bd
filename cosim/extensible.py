"""Users unpack our tuples, so those never grow. What a site has beyond them is reached by name."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self


class Extensible:
    """Goes before a NamedTuple among a class's bases. Equality, length and order ignore `more`."""

    more: Mapping[str, Any] = MappingProxyType({})

    def plus(self, more: Mapping[str, Any]) -> Self:
        """A copy that has these further values too, both in `more` and as attributes."""
        if not more:
            return self
        copy = self._make(self)  # type: ignore[attr-defined]
        copy.more = {**self.more, **more}
        return copy

    if not TYPE_CHECKING:  # a type checker should still catch a misspelt field

        def __getattr__(self, name: str) -> Any:
            try:
                return self.more[name]
            except KeyError:
                raise AttributeError(f"on this site, {type(self).__name__} has no '{name}'") from None

        def _replace(self, **changes: Any) -> Self:
            more = {name: changes.pop(name, value) for name, value in self.more.items()}
            return super()._replace(**changes).plus(more)
