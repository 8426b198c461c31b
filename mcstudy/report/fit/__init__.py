"""A market fit's report."""
