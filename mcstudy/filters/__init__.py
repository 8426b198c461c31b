"""Panel and parameters to likelihood and states."""
