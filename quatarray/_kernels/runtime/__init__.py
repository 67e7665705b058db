"""Compiling, vector code, threads and memory."""
