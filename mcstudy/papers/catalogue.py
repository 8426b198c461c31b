"""The experiments by name. Each has a module here with a function `reproduce(context) -> list[Block]`."""

DEFAULT = "dempster-tang"

EXPERIMENTS = {
    "dempster-tang": "Dempster and Tang's Monte Carlo study: Tables 8 to 12 and Figure 4",
    "dempster-tang-free": "The same panels, with free error correlations beside the restricted ones",
}
