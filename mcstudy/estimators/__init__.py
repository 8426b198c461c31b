"""Panels to estimates."""
