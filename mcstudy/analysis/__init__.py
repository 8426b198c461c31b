"""Estimates to performance measures and comparisons with a paper."""
