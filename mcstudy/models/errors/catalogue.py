"""The error structures by name. Help texts, `mcstudy list`, nesting and the ladder of `check` all read this."""

import re
from dataclasses import dataclass
from typing import Generic, TypeVar

from mcstudy.models.errors.correlation import alternating, blocks, decay, equal, free, front, uncorrelated
from mcstudy.models.errors.correlation.interface import Correlation
from mcstudy.models.errors.scale import buckets, common, each
from mcstudy.models.errors.scale.interface import Scale
from mcstudy.models.errors.serial import ar1, ar1_each, arma, white
from mcstudy.models.errors.serial.interface import Serial
from mcstudy.models.errors.structure import Structure
from mcstudy.problems import InputError, located, suggest

Kind = TypeVar("Kind", bound=Structure, covariant=True)


@dataclass
class Choice(Generic[Kind]):
    """One of the three choices: its `key` in a study file, and its structures in the ladder's order."""

    key: str
    kinds: tuple[type[Kind], ...]

    @property
    def spellings(self) -> list[str]:
        return [spelling for kind in self.kinds for spelling in kind.spellings()]

    def find(self, written: object) -> Kind:
        """The structure that a user wrote as `name` or `name(argument, …)`."""
        text = "".join(str(written).lower().split()).replace("_", "-")
        call = re.fullmatch(r"([\w-]+)\((.*)\)", text)
        name, arguments = (call[1], call[2].split(",")) if call else (text, [])
        with located(f"{self.key} cannot be '{text}'", joint=". "):
            found = next((kind.read(arguments) for kind in self.kinds if kind.name == name), None)
            if not isinstance(found, self.kinds):
                raise InputError(suggest(text, self.spellings))
        return found


SERIAL: Choice[Serial] = Choice(
    "serial",
    (
        white.White,
        ar1.Ar1,
        ar1_each.Ar1Each,
        arma.Arma,
    ),
)
CORRELATION: Choice[Correlation] = Choice(
    "correlation",
    (
        uncorrelated.Uncorrelated,
        equal.Equal,
        alternating.Alternating,
        decay.Decay,
        front.Front,
        blocks.Blocks,
        free.Free,
    ),
)
SCALE: Choice[Scale] = Choice(
    "scale",
    (
        common.Common,
        each.Each,
        buckets.Buckets,
    ),
)
CHOICES: tuple[Choice[Structure], ...] = (SERIAL, CORRELATION, SCALE)


def is_reserved(name: str) -> bool:
    """Whether some structure has a parameter of this name."""
    return any(kind.reserves and re.fullmatch(kind.reserves, name) for choice in CHOICES for kind in choice.kinds)


def ladder_for(contracts: int) -> list[tuple[Serial, Correlation]]:
    """What `check` tries on a panel with so many contracts. The first is iid."""
    processes = [kind() for kind in SERIAL.kinds if kind.on_ladder(contracts)]
    return [
        (process, kind())
        for process in processes
        for kind in CORRELATION.kinds
        if kind.on_ladder(contracts, serial=process.has_memory)
    ]


def scales_for(contracts: int) -> list[Scale]:
    """What `check` tries beside a common scale."""
    return [kind() for kind in SCALE.kinds if kind.on_ladder(contracts)]
