"""Numbers: direct sums, exact digits, compiled functions and roots."""
