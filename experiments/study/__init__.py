"""What the study scripts share: paired runs, the paper's numbers, text, charts and the command line."""
