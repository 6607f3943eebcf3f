"""The continuous side: the paper's model and algorithms, one to a file."""
