"""Fitting the arguments of a description to measured columns."""

from .result import Calibration
from .study import calibrate

__all__ = ['Calibration', 'calibrate']
