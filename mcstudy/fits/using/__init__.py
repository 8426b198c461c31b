"""Putting a saved fit to work: new dates, curves, paths and options, all at its estimates."""
