"""Tubes to the frequency domain and back."""
