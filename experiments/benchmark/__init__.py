"""Speed, measured against the plain way and against PyPSA: `python -m experiments.benchmark`."""
