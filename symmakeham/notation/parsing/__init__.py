"""From typed mathematics and other input to expressions."""
