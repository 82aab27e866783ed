"""The nodes of an expression: actuarial symbols, guards, and the domain of its names."""
