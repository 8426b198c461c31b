"""The options and the output that the commands on one market panel share."""

import contextlib
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Protocol, TextIO, TypeVar, overload

from typer import Option

from mcstudy.models.errors.catalogue import CORRELATION, SCALE, SERIAL
from mcstudy.problems import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from mcstudy.report.blocks import Block

Value = TypeVar("Value")


class HasNames(Protocol):
    @property
    def names(self) -> tuple[str, ...]: ...


def _pairs(example: str, meaning: str) -> object:
    return Option(metavar=example, help=f"{meaning} May be repeated.")


def _either(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}"


Model = Annotated[str, Option(metavar="NAME", help="See `mcstudy list`; or your own, as module:name.")]
Serial = Annotated[str, Option(metavar="S", help=f"The errors over time: {_either(SERIAL.spellings)}.")]
Correlation = Annotated[
    str, Option(metavar="C", help=f"The errors across contracts: {_either(CORRELATION.spellings)}.")
]
Scale = Annotated[str, Option(metavar="S", help=f"The errors' scales: {_either(SCALE.spellings)}.")]
Scheme = Annotated[str, Option(metavar="exact|euler", help="The factors' transition.")]
Factors = Annotated[int | None, Option(metavar="N", help="The number of factors of n-factor or jsz.")]
Harmonics = Annotated[int, Option(metavar="N", help="Annual harmonics in the delivery date.")]
Starts = Annotated[int | None, Option(metavar="N", help="Searches, run side by side; 8 for most models.")]
Fix = Annotated[list[str] | None, _pairs("NAME=VALUE", "Hold a parameter.")]
Bound = Annotated[
    list[str] | None, _pairs("NAME=LOW,HIGH", "Keep a parameter within bounds; either may be empty.")
]
Start = Annotated[list[str] | None, _pairs("NAME=VALUE", "Start the search here.")]
Free = Annotated[list[str] | None, Option(metavar="NAME", help="Estimate what the model fixes.")]
MaxSteps = Annotated[int | None, Option(metavar="N", help="Of each search; 500 unless given.")]
Prior = Annotated[
    str | None, Option(metavar="TABLE", help="Of the first state: 'mean = [3, 0], covariance = [1, 1]'.")
]
Interval = Annotated[list[str] | None, _pairs("NAME=LOW,HIGH", "The central 95% of a parameter's prior.")]
Targets = Annotated[list[str] | None, _pairs("TARGET", "Also estimate half-life, futures-price(10y), ….")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]


@overload
def named(flag: str, items: Iterable[str] | None) -> dict[str, float]: ...
@overload
def named(flag: str, items: Iterable[str] | None, count: Literal[2]) -> dict[str, list[float | None]]: ...
def named(flag: str, items: Iterable[str] | None, count: int = 1) -> Mapping[str, object]:
    """From NAME=VALUE, or with `count` 2 from NAME=LOW,HIGH."""
    found: dict[str, object] = {}
    for item in items or ():
        name, _, text = (part.strip() for part in item.partition("="))
        try:
            numbers = [float(part) if part.strip() or count == 1 else None for part in text.split(",")]
        except ValueError:
            numbers = []
        if len(numbers) != count or name in found:
            example = "kappa=1.5" if count == 1 else "kappa=0.1,3"
            raise InputError(f"{flag} {item}: give each name once, written like {flag} {example}.")
        found[name] = numbers[0] if count == 1 else numbers
    return found


def spelt_as(model: HasNames, values: Mapping[str, Value]) -> dict[str, Value]:
    """Letter case counts only in the names that a model itself writes with capitals."""
    return {name if name in model.names else name.lower(): value for name, value in values.items()}


def show(printed: Mapping[str, object] | None, blocks: Iterable["Block"], warnings: Iterable[str]) -> None:
    """Print the JSON object if there is one, and otherwise the blocks."""
    from mcstudy.identity.plain import as_plain
    from mcstudy.report.terminal import print_blocks

    with _even_if_unread(sys.stdout):
        if printed is None:
            print_blocks(blocks)
        else:
            print(json.dumps(as_plain(printed), indent=2))
    with _even_if_unread(sys.stderr):
        for warning in warnings:
            print(f"warning: {warning}", file=sys.stderr)


@contextlib.contextmanager
def _even_if_unread(stream: TextIO) -> Iterator[None]:
    """A reader that leaves early, as `head` does, must not stop the command before it has saved its result."""
    try:
        yield
        stream.flush()
    except BrokenPipeError:
        closed = [one for one in (sys.stdout, sys.stderr) if os.path.sameopenfile(one.fileno(), stream.fileno())]
        with Path(os.devnull).open("w") as nowhere:
            for one in closed:
                os.dup2(nowhere.fileno(), one.fileno())


def prior_table(text: str) -> "dict[str, ArrayLike]":
    import tomllib

    try:
        return dict(tomllib.loads(f"prior = {{{text.strip().strip('{}').lower()}}}")["prior"])
    except tomllib.TOMLDecodeError:
        raise InputError(f"--prior {text}: write it like 'mean = [3, 0], covariance = [1, 1]'.") from None
