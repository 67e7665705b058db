"""Products of tensors and matrices: choose a method, and multiply spectra."""
