"""The keys of a study's `[outcomes]`, and what a result folder remembers of them."""

from typing import Annotated

from pydantic import BaseModel

from mcstudy.fields import Listed, Names, Number, Table


class OutcomesTable(Table):
    likelihood_ratios: list[Names] = []
    criteria: Names = []
    factors: bool = False
    forecasts: Annotated[list[object], Listed] = []
    premia: Annotated[list[str | Number], Listed] = []

    @property
    def filtered(self) -> str:
        """The first key that needs the Kalman filter, or "" if none is given."""
        return next((key for key in ("factors", "forecasts", "premia") if getattr(self, key)), "")


class Ratio(BaseModel, frozen=True):
    """The likelihood-ratio test of one estimator's model against another's, which nests it."""

    smaller: str
    larger: str
    degrees: int


class Comparisons(BaseModel, frozen=True):
    """What to make of one scenario's log-likelihoods.

    `penalties` has, by criterion and then by estimator, what is added to minus twice the log-likelihood.
    """

    ratios: list[Ratio] = []
    penalties: dict[str, dict[str, float]] = {}
