"""The ways in which a call can go wrong."""


class InputError(ValueError):
    """A file or an option cannot be used. The message names the cause and the remedy."""


class UnsupportedData(InputError):
    """The data were read, but lack what this model needs. The message says what is missing."""


class FitError(RuntimeError):
    """There is no trustworthy fit."""


class DataWarning(UserWarning):
    """Something about the data or the fit that bears on how to read the result."""


class BuildError(RuntimeError):
    """A cell crashed, a reference is broken, or Sphinx gave some other warning."""
