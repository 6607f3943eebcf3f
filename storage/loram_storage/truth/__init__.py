"""True graphs that stay where they are, and join a run's graphs as those are read.

The driver lists them (``listing.py``). A worker finds each graph's own (``matching.py``), by name
or in a stack (``stacked.py``), and matches the nodes (``nodes.py``).
"""
