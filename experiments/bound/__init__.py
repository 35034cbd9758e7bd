"""The least adjusted cost that any controller could reach, proven with perfect foresight."""

from cosim.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, {"analysis": "Bound find_bound"})
