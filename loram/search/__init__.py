"""The discrete side: from any order of the nodes to the best one found, and a bound."""
