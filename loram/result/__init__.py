"""What a projection returns: the record, its metrics and remarks, and its conversions."""
