"""Filters on groups of similar patches of a clip."""
