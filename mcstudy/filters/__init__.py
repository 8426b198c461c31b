"""Panel and parameters to likelihood and states. `routes` chooses the filter, and `loglik` runs it.

The general filter is `kalman`, with its `forms`, `extended` and `smoother`. `steady/` and `banded/` are fast.
"""
