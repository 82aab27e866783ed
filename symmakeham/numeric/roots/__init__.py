"""Every real root of a function of one variable."""
