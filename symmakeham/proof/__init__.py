"""Claims, their proofs and their counterexamples. `kernel` alone can say "proved"."""
