"""What ucml raises and warns."""


class UcmlError(Exception):
    """Base of every error that ucml raises on purpose."""


class InputError(UcmlError, ValueError):
    """A file, argument or setting cannot be used; the message says where and why."""


class InfeasibleError(UcmlError):
    """No dispatch exists; the message says what rules it out."""


class UcmlWarning(UserWarning):
    """The work goes on, but the input may not mean what its author intended."""
