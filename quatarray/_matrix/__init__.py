"""What `linalg` and the T-algebra share: matrix algorithms on checked components."""
