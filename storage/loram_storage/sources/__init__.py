"""What a path holds: list it, then load it, then name what was found."""
