"""How kernels compute: small-matrix algebra over lanes, and JAX's settings."""
