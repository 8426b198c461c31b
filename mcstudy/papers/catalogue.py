"""The experiments by name. Each has a module here with a function `reproduce(context) -> list[Block]`."""

DEFAULT = "dempster-tang"

EXPERIMENTS = {
    "dempster-tang": "Dempster and Tang's Monte Carlo study: Tables 8 to 12 and Figure 4",
    "dempster-tang-free": "The same panels, with free error correlations beside the restricted ones",
    "dempster-tang-oil": "Dempster and Tang's oil futures: Tables 1, 5 to 7 and 13 to 15, Figures 1 to 3 and 5",
    "dempster-tang-yields": "Dempster and Tang's Treasury yields: Tables 1 to 4 and 16 to 18",
    "binkowski": "Binkowski et al.'s study of the two-factor model: Tables 1 and 2, Figures 2 to 4",
    "infante": "Infante et al.'s three particle learners: Tables 1 to 5",
    "beyond-the-paper": "Where the augmented form helps, what it costs, and when free correlations are identified",
    "check-coverage": "A study of mcstudy check: how often it chooses the true errors, and its intervals cover",
}
TAKE_DATA = ("dempster-tang-oil", "dempster-tang-yields", "infante")
