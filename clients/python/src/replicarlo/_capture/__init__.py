"""Turns functions, with all that they refer to, into the files of a Python model.

The files are the model's identity, so the same code and data must give the same bytes in every
process. That rules out `cloudpickle`, whose output varies.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import restore
from .pickler import Named, Pickler

SCRIPT = "replicarlo_study.py"
TEXT = '''\
"""The model that `replicarlo.run` captured.

captured/ has the source of each function. The values that they refer to, and the defaults of their
arguments, are in captured/values.pickle.
"""

import replicarlo_restore

globals().update(replicarlo_restore.load("captured/values.pickle"))
'''


def capture(functions: Mapping[str, Callable[..., Any]]) -> dict[str, bytes]:
    """Files by their paths. `SCRIPT` defines each of `functions` under its key."""
    pickler = Pickler()
    values = pickler.dumps({name: Named(name, function) for name, function in functions.items()})
    return {
        SCRIPT: TEXT.encode(),
        "replicarlo_restore.py": Path(restore.__file__).read_bytes(),
        "captured/values.pickle": values,
        **{path: text.encode() for path, text in pickler.sources.items()},
    }
