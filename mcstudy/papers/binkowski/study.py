"""Binkowski et al.'s study. The libraries for its contents are imported once the workers have started."""

import functools
from typing import TYPE_CHECKING

from mcstudy.papers.context import Context

if TYPE_CHECKING:
    from mcstudy.papers.binkowski.contents import FirstPanel
    from mcstudy.report.blocks import Block


def reproduce(context: Context) -> list["Block"]:
    @functools.cache
    def firsts() -> list["FirstPanel"]:
        from mcstudy.papers.binkowski.contents import first_panels

        return first_panels()

    estimates = context.study("binkowski", meanwhile=firsts)

    from mcstudy.papers.binkowski.contents import blocks
    from mcstudy.study.results.outputs import stored_summary

    return blocks(estimates, stored_summary(context.out), firsts())
