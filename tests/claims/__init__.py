"""Random claims, and a judge of verdicts that shares no code with the product.

What a claim is:   trees, statements, typed
Making one:        terms, laws, grammar
What it means:     balls, evaluator, analysis, points
Judging a verdict: reading, judge
Asking the prover: run, the only module that imports symmakeham
"""
