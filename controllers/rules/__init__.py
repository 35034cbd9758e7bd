"""The parts of `rule-based`: one file for each store, on a shared view of power and reserves."""
