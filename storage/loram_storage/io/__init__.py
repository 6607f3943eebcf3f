"""Bytes at rest: locations with retries, sealed groups, and leases."""
