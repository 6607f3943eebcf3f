"""The formats that have a syntax of their own, one a file."""
