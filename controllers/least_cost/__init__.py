"""`least-cost`: minimises the adjusted cost with all that the plant allows."""

from controllers.least_cost.controller import LeastCost

__all__ = ["LeastCost"]
