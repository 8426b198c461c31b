"""Refitting on moving windows of one panel, and forecasting beyond each."""
