"""One module for each family of ``method``: from an instance to an answer."""
