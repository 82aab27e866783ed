"""Points: one that shows the hypotheses can be met, or one at which a claim fails.

Guesswork proposes a point. The checker's evaluator judges it, on the original statement.
"""
