"""Errors that a user can cause. Each message names the cause and, where it can, the fix."""


class SraError(Exception):
    """Base of every error that sra_ros raises on purpose."""


class SettingError(SraError, ValueError):
    """A setting has an unknown name or an unusable value."""


class InputError(SraError, ValueError):
    """A frame, array or file cannot be used."""


class TableError(SraError, ValueError):
    """A look-up table cannot be read, written or used with these settings."""
