"""From definitions to programs: arithmetic in doubles that keeps its digits."""
