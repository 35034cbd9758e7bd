"""Linearization error against forecast error."""

from cosim.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, {"analysis": "Attribution attribute_errors"})
