"""The parts of `experiments.attribute`: its runs, the lines where the stacks ran, and its verdict."""
