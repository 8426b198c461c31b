"""Values by name that lie in one array."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mcstudy.arrays import HostOrDevice, Numeric


class Stacked(Mapping[str, Numeric]):
    """A large matrix of them is then one operation to compile, and not one for each entry."""

    def __init__(self, names: Sequence[str], array: HostOrDevice) -> None:
        self._places, self._array = {name: place for place, name in enumerate(names)}, array

    def __getitem__(self, name: str) -> Numeric:
        return self._array[self._places[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def matrix(self, names: Sequence[Sequence[str | None]]) -> HostOrDevice:
        """With 1 where there is no name."""
        places = np.array([[-1 if name is None else self._places[name] for name in row] for row in names])
        whole: HostOrDevice = self._array.__array_namespace__().where(places < 0, 1.0, self._array[places])
        return whole
