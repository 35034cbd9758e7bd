"""Builds results/: tables, figures and a page for each section, and one page of answers over them."""
