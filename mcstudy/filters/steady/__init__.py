"""The fast filter for fixed maturities and no gaps."""
