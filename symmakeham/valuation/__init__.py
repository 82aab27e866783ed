"""Cash flows, rates, and the measures of one under the other."""
