"""Simulating a case, a function or a program over its parameters, and fitting a model to the runs."""

from stpod_fenicsx.study.training.training import train

__all__ = ["train"]
