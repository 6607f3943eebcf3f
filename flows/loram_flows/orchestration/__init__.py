"""Prefect: its settings, what the flow reports to it, and ``loram up``."""
