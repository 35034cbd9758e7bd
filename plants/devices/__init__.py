"""The parts of the plant that have a state or a limit."""
