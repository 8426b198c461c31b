"""How a fit ended. The codes are stored in result folders, so they never change."""

from enum import IntEnum


class Status(IntEnum):
    CONVERGED = 0
    BOUNDARY = 1
    NOT_IDENTIFIED = 2
    OUT_OF_STEPS = 3
    FAILED = 4

    @property
    def label(self) -> str:
        return self.name.lower()


LABELS = tuple(status.label for status in Status)
AT_MAXIMUM = (Status.CONVERGED, Status.BOUNDARY)
