"""Targets: functions of the parameters that people act on, with their standard errors."""
