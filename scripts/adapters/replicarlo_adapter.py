"""Runs a user's Python function for a Replicarlo worker.

It speaks the script protocol on descriptors 3 and 4, which leaves standard output to the user.
Instead of a line per replicate it gets `replicates FIRST COUNT STATE INCREMENT SALT`, and steps
from one stream to the next itself.
"""

from __future__ import annotations

import faulthandler
import json
import os
import sys
import warnings

# Python puts this folder first already, unless PYTHONSAFEPATH is set.
if os.path.dirname(__file__) not in sys.path:
    sys.path.insert(0, os.path.dirname(__file__))

from replicarlo_channel import give_up, keep_private, line, requests, send
from replicarlo_environment import Environment, load_for_inspection, versions
from replicarlo_loading import ScriptFinder


def main() -> None:
    keep_private()
    faulthandler.enable()
    try:
        from replicarlo_runner import Runner, count_every_warning
    except ImportError as error:
        give_up(
            "worker",
            f"{sys.executable} cannot import NumPy ({error}); run `{sys.executable} -m pip install "
            "numpy`, or choose another Python with --python",
        )
    # Python shows these for a program's own code, which the script would be if run alone.
    stem = os.path.splitext(os.environ["REPLICARLO_SCRIPT"])[0]
    if stem.isidentifier():
        warnings.filterwarnings("always", category=DeprecationWarning, module=stem + "$")
    count_every_warning()
    environment = Environment()
    runner = Runner(os.environ["REPLICARLO_SCRIPT"], os.environ["REPLICARLO_FUNCTION"], environment)
    count_every_warning()

    def send_ready() -> None:
        send("\n".join([*environment.news(), line("@ready", versions())]))

    send_ready()
    for word, *fields in requests():
        if word == "study":
            runner.study = json.loads(fields[0])
        elif word == "seeds":
            runner.cell.methods.set_seeds(int(fields[0]), list(map(int, fields[1:])))
        elif word == "cell":
            runner.set_cell(fields)
        elif word == "replicates":
            runner.run(*map(int, fields))
        elif word == "inspect":
            load_for_inspection(fields)
            send_ready()


if __name__ == "__main__":
    main()
else:
    # multiprocessing runs this file again in each process that it spawns.
    sys.meta_path.insert(0, ScriptFinder)
