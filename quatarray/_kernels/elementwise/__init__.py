"""The loops of ufuncs, reductions and scans."""
