"""What ucml raises and warns."""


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
