"""Compiling, threads and memory."""
