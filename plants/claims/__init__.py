"""Claimed bounds on the error of straight lines, held against the stacks' curves."""
