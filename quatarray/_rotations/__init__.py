"""Quaternions as rotations of 3-space."""
