"""The packaged experiments, each set beside its paper."""
