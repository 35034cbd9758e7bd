"""The settings table of each device. Tables and equations are those of doi:10.35833/MPCE.2023.001027."""
