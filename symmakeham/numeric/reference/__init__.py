"""Values to any number of digits, by direct sums in balls: what all else is checked against."""
