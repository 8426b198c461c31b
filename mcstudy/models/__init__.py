"""What is assumed: parameters, the affine core, the models and their measurement errors."""
