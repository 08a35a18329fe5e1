"""What ucml raises and warns."""

import re

# Control codes, line and paragraph breaks, marks that reorder text, and halves of characters.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text on one line, with an escape such as ``\\x1b`` for what a terminal would obey."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


class UcmlError(Exception):
    """Base of every error that ucml raises on purpose.

    Examples
    --------
    >>> import ucml
    >>> try:
    ...     ucml.load_case("missing.m")
    ... except ucml.UcmlError as error:
    ...     print(type(error).__name__)
    InputError
    """

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(UcmlError, ValueError):
    """A file, argument or setting cannot be used; the message says where and why.

    Examples
    --------
    >>> import ucml
    >>> ucml.solve(ucml.load_case("5_pjm"), mip_gap=-1)
    Traceback (most recent call last):
    ucml.errors.InputError: mip_gap must be between 0 and 1...
    """


class InfeasibleError(UcmlError):
    """No dispatch exists; the message says what rules it out.

    Screening raises it. A solve returns the status ``"infeasible"`` instead.

    Examples
    --------
    >>> import ucml
    >>> grid = ucml.load_case("5_pjm")
    >>> ucml.screen(grid, 2 * grid.load)
    Traceback (most recent call last):
    ucml.errors.InfeasibleError: ...short of capacity by 470 MW...
    """


class UcmlWarning(UserWarning):
    """The work goes on, but the input may not mean what its author intended.

    Examples
    --------
    To stop at any such doubt:

    >>> import warnings
    >>> import ucml
    >>> with warnings.catch_warnings(action="error", category=ucml.UcmlWarning):
    ...     grid = ucml.load_case("5_pjm")
    """

    def __str__(self) -> str:
        return printable(super().__str__())
