"""The search for proofs. Nothing here is trusted: what it finds is data for the checker."""
