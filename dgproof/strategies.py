"""Hypothesis strategies, for checking a bound of your own with pytest."""

from dgproof.checker.drawing import graphs, networks, scenarios

__all__ = ["graphs", "networks", "scenarios"]
