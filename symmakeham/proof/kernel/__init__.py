"""The trusted code: all that can make a claim "proved". docs/proving.md lists its rules.

Both sides of a claim are brought to a rational function in atoms: symbols, powers, values of
sequences, and the sums that remain. Atoms are treated as independent unknowns, so a difference
that is zero here is zero. The converse need not hold, which is why this never refutes.
"""
