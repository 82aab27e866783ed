"""Proofs as text: in Markdown files, in notebooks, and through the builder."""
