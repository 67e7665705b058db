"""Zarr arrays in folders and object stores."""
