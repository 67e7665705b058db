"""Pictures in .mat and .npy files."""
