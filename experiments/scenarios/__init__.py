"""What a run is made from: scenario files, parameter files, command-line options and the starter."""
