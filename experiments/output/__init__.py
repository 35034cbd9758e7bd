"""How anything is shown or written: the shell, tables, numbers, charts and spreadsheets."""
