"""Layout: LaTeX, terminal text, tables, plots and documents."""
