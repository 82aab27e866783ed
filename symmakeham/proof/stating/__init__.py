"""Between the caller's mathematics and the checker's terms. Nothing is evaluated on the way in."""
