"""Physical laws as pure functions. Equation numbers are those of doi:10.35833/MPCE.2023.001027."""
