"""Readers of image files. `pictures.py` chooses one."""
