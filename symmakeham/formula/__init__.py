"""The result objects, which join algebra, proof, numbers and layout."""
