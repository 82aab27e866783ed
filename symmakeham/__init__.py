"""The symbolic mathematics of present value."""
