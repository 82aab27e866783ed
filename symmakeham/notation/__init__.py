"""Symbols, the parser and the printers."""
