"""The errors' size and persistence from what a panel's main components leave. A search is slow to mend those."""

from mcstudy.arrays import Floats
from mcstudy.models.guesses.sketch import Sketch, of_errors

_FEWEST_PAIRS = 3  # of neighbouring dates without a gap, for each contract


def with_leftovers(rough: Sketch, panels: Floats, factors: int) -> Sketch:
    """From `panels` (panel, date, contract) as they are quoted, since interpolating would mix the errors.

    Maturities that roll together shift, which leaves the span of exponential loadings as it is.
    """
    xp, spare = panels.__array_namespace__(), panels.shape[2] - factors
    if spare < 1:
        return rough
    whole = xp.isfinite(panels).all(2, keepdims=True)
    pairs, panels = whole[:, 1:] & whole[:, :-1], xp.where(whole, panels, 0)
    dates, steps = (xp.maximum(part.sum(1, keepdims=True), 1) for part in (whole, pairs))
    deviations, changes = (panels - panels.sum(1, keepdims=True) / dates) * whole, xp.diff(panels, axis=1) * pairs
    moments = deviations.mT @ deviations / dates, changes.mT @ changes / steps
    least = xp.linalg.eigh(xp.nan_to_num(moments[0]))[1][..., :spare]
    size, persistence = of_errors(least @ least.mT / spare, *moments)
    enough = steps[:, 0, 0] >= _FEWEST_PAIRS * panels.shape[2]
    return rough._replace(
        error_size=xp.where(enough, size, rough.error_size),
        error_persistence=xp.where(enough, persistence, rough.error_persistence),
    )
