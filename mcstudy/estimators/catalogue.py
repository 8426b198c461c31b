"""The estimators that a study file's `method` can name."""

from mcstudy.estimators.interface import Estimator

METHODS: dict[str, type[Estimator]] = {}
