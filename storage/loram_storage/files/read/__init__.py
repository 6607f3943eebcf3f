"""Graphs from files, whose format is told by their content."""
