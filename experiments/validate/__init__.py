"""Claimed bounds on linearization error, held against the curves."""

from cosim.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, {"analysis": "Validation validate_claims"})
