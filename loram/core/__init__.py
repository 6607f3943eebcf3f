"""What every kernel stands on: the compiled digraph, how loops are compiled, and the clock."""
