"""Exact figures for polling systems: one server that visits several queues in turn."""

from ._native import run, solve

__all__ = ["run", "solve"]
