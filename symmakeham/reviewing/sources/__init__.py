"""Finding the formulas of a document, with the prose and the headings around them."""
