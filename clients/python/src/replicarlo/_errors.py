"""What the package raises and warns of."""


class ReplicarloError(Exception):
    """A run or a command failed. The message says why, with your traceback if there is one."""


class ExperimentError(ReplicarloError, ValueError):
    """The experiment or an argument is at fault, so trying again cannot help."""


class CaptureError(ExperimentError):
    """A function refers to something that cannot be sent to another process."""


class ReplicarloWarning(UserWarning):
    """A notice about a study, such as a method left out or replicates that failed."""
