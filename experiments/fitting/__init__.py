"""`cosim fit`: from a file of measurements to a parameter file."""
