"""The exceptions that a user's input, files or hardware can cause."""


class JcrError(Exception):
    """Root of every error that is not a bug. The message names the cause and, where known, the remedy."""


class ConfigError(JcrError):
    """A profile, scene or option is malformed, or asks for something impossible."""


class DataError(JcrError):
    """A capture or recording cannot be read or written."""


class DeviceError(JcrError):
    """A board or capture card is absent, silent or refuses a command."""
