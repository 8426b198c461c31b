"""From a user's data and options to a checked request for a fit."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field, SkipValidation

from mcstudy.analysis.targets.declaration import Target, Written, read_targets
from mcstudy.arrays import Floats
from mcstudy.data.choices import Source
from mcstudy.data.panel import Panel
from mcstudy.estimators.interface import Setting
from mcstudy.estimators.likelihood.method import MaximumLikelihood
from mcstudy.fields import Count, Scheme, Whole, checked
from mcstudy.models.affine import AffineModel
from mcstudy.models.catalogue import find_model
from mcstudy.models.errors import Errors, ErrorsTable
from mcstudy.models.specification import Specification
from mcstudy.problems import InputError, located
from mcstudy.storage.folders import default_folder

Data: TypeAlias = "Source | Panel | Sequence[Source | Panel]"

STARTS = 8
_STEPS_A_PARAMETER = 4
_MOST_SCATTERED = 100  # parameters. With more, a scattered start needs thousands of steps to get back
FEWEST_DATES = 10


class Options(ErrorsTable):
    """What describes the model. The other options are those of `MaximumLikelihood`."""

    factors: Whole | None = None
    harmonics: Whole = 0
    scheme: Scheme = "exact"
    bounds: dict[str, object] = Field(default_factory=dict)
    prior: object = None
    targets: SkipValidation[Written | Iterable[Written] | Mapping[str, Written]] = ()
    horizon: Annotated[Count, Field(le=10_000)] | None = None


class Request(NamedTuple):
    """`observed` is what the model sees of the panel: log prices or zero yields, by (date, contract)."""

    panel: Panel
    observed: Floats
    setting: Setting
    estimator: MaximumLikelihood
    targets: dict[str, Target]
    horizon: int

    @property
    def times(self) -> Floats:
        """Each date's calendar time, in years."""
        return np.asarray(self.setting.schedule.times)


def request_for(data: Data, model: str | AffineModel, given: Mapping[str, object]) -> Request:
    """`given` has the keywords of `fit`, in which None leaves the default."""
    own, given = tuple(Options.model_fields), {key: value for key, value in given.items() if value is not None}
    options = checked(Options, {key: value for key, value in given.items() if key in own})
    estimator = checked(
        MaximumLikelihood, {key: value for key, value in given.items() if key not in own}, also=own
    )
    found = find_model(model, options.factors, options.harmonics)
    panel = as_panel(data, found.observes)
    observed = panel.observations(found.observes)
    errors = Errors(options.serial, options.correlation, options.scale)
    quoted = np.where(np.isnan(observed), np.nan, panel.maturities)
    specification = Specification(
        found, errors, observed.shape[1], options.scheme, options.bounds, options.prior, quoted
    )
    setting = Setting(specification, panel.schedule, {})
    estimator.check(setting)
    estimator.check_size(setting, len(observed))
    free = len(specification.names) - len(estimator.held(specification))
    starts = estimator.starts or max(STARTS * (free <= _MOST_SCATTERED), specification.affine.starts)
    steps = estimator.max_steps if "max_steps" in given else max(estimator.max_steps, _STEPS_A_PARAMETER * free)
    estimator = estimator.model_copy(update={"starts": starts, "max_steps": steps})
    check_enough(panel.source, observed, free)
    with located("target", joint=" "):
        targets = read_targets(options.targets, [specification])
    horizon = options.horizon or int(np.clip(round(1 / panel.step), 1, 365))
    return Request(panel, observed, setting, estimator, targets, horizon)


def as_panel(data: Data, observes: str) -> Panel:
    from mcstudy.data.read import read_panel

    return data if isinstance(data, Panel) else read_panel(data, observes=observes)


def default_out(command: str, panel: Panel, model: str) -> Path:
    return default_folder(f"{command}-{Path(panel.source).stem[:20]}-{model}")


def check_enough(source: str, observed: Floats, parameters: int) -> None:
    quoted = ~np.isnan(observed)
    dates, least = quoted.any(1).sum(), max(FEWEST_DATES, parameters // observed.shape[1] + 2)
    if dates < least:
        raise InputError(
            f"{source} has too few dates: {dates}, for {parameters} parameters. Give at least {least}, "
            "and many more for useful estimates."
        )
    if not (np.fmax.reduce(observed) > np.fmin.reduce(observed)).any():
        raise InputError(f"{source}: no quote ever changes, so there is nothing to fit. Check the columns.")
