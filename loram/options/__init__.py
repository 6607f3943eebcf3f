"""The options, how they are declared and checked, and what each effort may spend."""
