"""What a projection returns: the result, as an object and as flat arrays, and its metrics."""
