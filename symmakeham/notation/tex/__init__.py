"""Reading mathematics from LaTeX, into the same trees as typed text."""
