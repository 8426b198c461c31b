"""One market panel: its fit, what the fit says, and how far it can be trusted."""
