"""Puts back what a replicate may leave changed, so that the next one starts as the first did."""

from __future__ import annotations

import os
import sys

import numpy as np


class Settled:
    """The interpreter as it is now: when the script has loaded, or before a method."""

    def __init__(self) -> None:
        self.streams = sys.stdout, sys.stderr
        self.folder = os.getcwd()
        self.float_errors = np.geterr()

    def restore(self) -> None:
        """An exception skips whatever the function does at its end to tidy up."""
        sys.stdout, sys.stderr = self.streams
        os.chdir(self.folder)
        np.seterr(**self.float_errors)
