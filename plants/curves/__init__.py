"""Users' own stacks: tables, Python functions and classes, and FMUs."""
