"""A study's report."""

from mcstudy.report.study.contents import headline_blocks, study_blocks

__all__ = ["headline_blocks", "study_blocks"]
