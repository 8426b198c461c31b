"""Particle filters and smoothers, and the models as they see them. A particle is one entry of each array."""
