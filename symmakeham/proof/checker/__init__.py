"""The only code that can say "proved". It imports the standard library and FLINT, and no more.

In reading order: `terms` is the language, `definitions` and `evaluator` say what it means, `ring`
and `context` do arithmetic, `rules` holds the theorems, and `replay` checks a proof.
"""
