"""Running generated source: compiled functions, their engines, and outside programs."""
