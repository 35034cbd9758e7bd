"""Controllers on the same seeds, ranked by adjusted cost."""

from cosim.lazy import lazy_names

__getattr__, __dir__ = lazy_names(__name__, {"analysis": "Comparison compare_controllers"})
