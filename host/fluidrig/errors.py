"""The two ways in which work fails. Every message names the place, the cause and the cure."""


class InputError(ValueError):
    """A file, value or option is wrong. The command line exits with 2."""


class RigError(RuntimeError):
    """The rig, its link or a check failed. The command line exits with 1."""
