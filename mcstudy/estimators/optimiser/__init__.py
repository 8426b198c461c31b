"""A batched minimiser over a box. JAX evaluates; the bookkeeping is NumPy, so finished problems cost nothing."""
