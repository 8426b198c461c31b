"""A particle learner's report."""
