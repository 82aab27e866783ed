"""Formulas for one spreadsheet cell."""
