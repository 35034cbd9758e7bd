"""Builds results/: a folder of tables and figures for each section, and one page over them."""
