"""A run: plan, project and collect, and what a worker does for them."""
