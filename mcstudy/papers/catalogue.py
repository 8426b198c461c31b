"""The experiments by name."""

from typing import NamedTuple

DEFAULT = "dempster-tang"


class Packaged(NamedTuple):
    """Its `module`, under papers/, has a function `reproduce(context) -> list[Block]`."""

    module: str
    title: str
    takes_data: bool = False


EXPERIMENTS = {
    "dempster-tang": Packaged(
        "dempster_tang.simulations", "Dempster and Tang's Monte Carlo study: Tables 8 to 12 and Figure 4"
    ),
    "dempster-tang-free": Packaged(
        "dempster_tang.free_correlations",
        "The same panels, with free error correlations beside the restricted ones",
    ),
    "dempster-tang-oil": Packaged(
        "dempster_tang.oil",
        "Dempster and Tang's oil futures: Tables 1, 5 to 7 and 13 to 15, Figures 1 to 3 and 5",
        takes_data=True,
    ),
    "dempster-tang-yields": Packaged(
        "dempster_tang.yields", "Dempster and Tang's Treasury yields: Tables 1 to 4 and 16 to 18", takes_data=True
    ),
    "binkowski": Packaged(
        "binkowski.study", "Binkowski et al.'s study of the two-factor model: Tables 1 and 2, Figures 2 to 4"
    ),
    "infante": Packaged("infante", "Infante et al.'s three particle learners: Tables 1 to 5", takes_data=True),
    "beyond-the-paper": Packaged(
        "dempster_tang.beyond",
        "Where the augmented form helps, what it costs, and when free correlations are identified",
    ),
    "rough-markets": Packaged(
        "dempster_tang.rough_markets",
        "Dempster and Tang's comparison under heavy tails, moving volatility and rolling contracts",
    ),
    "term-premia": Packaged(
        "term_premia", "Term premia under serial and correlated errors, with ASSF and the bias correction"
    ),
    "check-coverage": Packaged(
        "check_coverage", "A study of mcstudy check: how often it chooses the true errors, and its intervals cover"
    ),
}
