"""The search's stages compile as slowly as a likelihood does, and do not depend on it. So both compile at once."""

import contextlib
from collections.abc import Iterator

import numpy as np

from mcstudy.arrays import IndicesAnywhere
from mcstudy.estimators.optimiser.minimise import box_of, minimise
from mcstudy.estimators.optimiser.search import Asked, Told
from mcstudy.numerics.background import background
from mcstudy.numerics.devices import to_device
from mcstudy.numerics.settings import current_device, own_settings

_CURVATURE = 1e-3  # so weak that its Hessian is sharpened
_rehearsed: set[object] = set()


class _Bowl:
    """A function that needs no compiling."""

    def __init__(self, capacity: int, lanes: int) -> None:
        self.capacity, self.lanes, self.may_be_noisy = capacity, lanes, False
        self.owners: IndicesAnywhere = np.arange(capacity)

    def __call__(self, asked: Asked) -> Told:
        points = np.asarray(asked.points)
        return to_device(Told._make((_CURVATURE * (points**2).sum(1) / 2, _CURVATURE * points)))

    def abridged(self) -> None:
        return None


@contextlib.contextmanager
def rehearsing(capacity: int, lanes: int, width: int) -> Iterator[None]:
    """Meanwhile, another thread takes a search of these sizes through its stages, if none has before."""
    device = current_device()

    def rehearse() -> None:
        with own_settings(device):
            start, face = np.eye(1, width), np.full(width, 2.0)
            minimise(_Bowl(capacity, lanes), start, box_of(-face, face, max_steps=5))

    if (sizes := (capacity, width, device)) in _rehearsed:
        yield
        return
    _rehearsed.add(sizes)
    with background(1) as thread:
        thread.submit(rehearse)  # whatever goes wrong there will again in the real search, which reports it
        yield
