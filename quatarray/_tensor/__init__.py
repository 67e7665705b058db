"""Third-order quaternion tensors and the algebra of the T-product."""
