"""Telling a library's failures apart: too little memory, too large a size, or a zero pivot.

The libraries give no common class to a cause. SuperLU alone reports a lack of memory as a
MemoryError, a RuntimeError or a SystemError, and a zero pivot as a RuntimeError too.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto

from ...common.memory import free_memory
from ..arrays import SolveError
from . import SingularError

WORTH_CHECKING = 2e7  # Bytes.


class SolverMemoryError(MemoryError):
    """The system is too large for the memory, or for the integers of a library."""

    names_way_out = True  # The command adds its own advice to any other MemoryError.


class LibraryError(RuntimeError, ValueError):
    """A library failed for a reason of its own.

    It is no SolveError, because callers take that for a fault of the equations.
    """


class _Cause(Enum):
    MEMORY = auto()
    OVERFLOW = auto()
    ZERO_PIVOT = auto()
    INDEFINITE = auto()
    OTHER = auto()


_PARDISO_CODES = {
    -1: (_Cause.OTHER, 'its input is inconsistent'),
    -2: (_Cause.MEMORY, 'an allocation failed'),
    -3: (_Cause.OTHER, 'it could not reorder the matrix'),
    -4: (_Cause.ZERO_PIVOT, 'a pivot is zero'),
    -5: (_Cause.OTHER, 'an internal error'),
    -6: (_Cause.OTHER, 'it could not preorder the matrix'),
    -7: (_Cause.ZERO_PIVOT, 'the diagonal factor holds a zero'),
    -8: (_Cause.OVERFLOW, 'an integer overflowed'),
    -9: (_Cause.MEMORY, 'too little is left even for a factor on disk'),
    -10: (_Cause.OTHER, 'it could not open its temporary files'),
    -11: (_Cause.OTHER, 'it could not read or write its temporary files'),
}
# Searched in this order in "class: text", because most of the libraries may not be installed.
_SIGNS = {
    _Cause.MEMORY: (
        r'(out.?of|not enough|insufficient).?memory|alloc(ation)? fail|superlu_malloc'
        r'|MUMPS\D*-(5|7|13)\b'
        # SuperLU returns the bytes that it held when memory ran out. Above 2 GB that number
        # turns negative, which SciPy takes for the position of an invalid argument.
        r'|gstrf was called with invalid arguments'
    ),
    _Cause.OVERFLOW: r'Cholmod(TooLarge|Overflow)|too large for SuperLU',
    _Cause.INDEFINITE: r'not.?positive.?definite',
    # SuperLU "fails to factorize" where a group of columns has too few rows to pivot on.
    _Cause.ZERO_PIVOT: (
        r'(is|exactly|numerically) singular|singular matrix|zero pivot'
        r'|failed to factorize matrix|MUMPS\D*-(6|10)\b'
    ),
}


@contextmanager
def explain_failures(method: str, iterates: bool = False) -> Iterator[None]:
    """Raise what a library raises inside this context again, with its cause and the way out.

    Parameters
    ----------
    method
        The solver or method at work, as the user should read it.
    iterates
        Whether the method is iterative, so that multigrid is no way to save memory.

    Raises
    ------
    MemoryError
        If the system is too large for the memory, or for the library's integers.
    SingularError
        If a pivot is zero.
    LibraryError
        If the library fails in another way. Mistakes in Python code pass unchanged.
    """
    try:
        yield
    except (SolveError, SolverMemoryError, LibraryError):
        raise
    except Exception as error:
        cause, detail = _diagnose(error)
        if cause is None:
            raise
        raise _explained(cause, method, detail, iterates) from error


def check_room(method: str, nbytes: float) -> None:
    """Raise if a factorization needs more memory than is left.

    Linux would grant it, and later end the process without a word.
    """
    if nbytes > WORTH_CHECKING and nbytes > (free := free_memory(with_swap=True)):
        detail = f'its factor needs {nbytes / 1e9:.1f} GB or more, and {free / 1e9:.1f} GB are free'
        raise _explained(_Cause.MEMORY, method, detail, iterates=False, verb='would run')


def _diagnose(error: Exception) -> tuple[_Cause | None, str]:
    """The cause, or None if the error is not a library's, and what the library said."""
    kind, text = type(error).__name__, ' '.join(str(error).split())
    if kind.endswith('PardisoError'):  # Ours or pypardiso's.
        code = int(error.args[0])
        cause, meaning = _PARDISO_CODES.get(code, (_Cause.OTHER, "see MKL's manual"))
        return cause, f'PARDISO error {code}: {meaning}'
    text = re.sub(r' at line \d+ in file .*', '', text)
    if isinstance(error, MemoryError):
        return _Cause.MEMORY, text
    is_library = isinstance(error, RuntimeError | SystemError) or kind.startswith(
        ('Cholmod', 'LinAlg')
    )
    if is_library or isinstance(error, ValueError):
        for cause, sign in _SIGNS.items():
            if re.search(sign, f'{kind}: {text}', re.IGNORECASE):
                return cause, '' if isinstance(error, SystemError) else text
    return _Cause.OTHER if is_library else None, text or kind


def _explained(
    cause: _Cause, method: str, detail: str, iterates: bool, verb: str = 'ran'
) -> Exception:
    if cause is _Cause.ZERO_PIVOT:
        return SingularError(f'a pivot is zero in {method}')
    detail = f' ({detail})' if detail else ''
    if cause is _Cause.INDEFINITE:
        return LibraryError(
            f'{method} needs a positive definite matrix, and this one is not{detail}. Check '
            "the supports, or use 'ls.fast_direct', which takes any matrix"
        )
    if cause is _Cause.OTHER:
        return LibraryError(
            f'{method} failed{detail}. Try another linear solver, or another library '
            "of 'ls.fast_direct'"
        )
    if cause is _Cause.MEMORY:
        message = f'{method} {verb} out of memory{detail}. Make more memory available, or use'
    else:
        message = (
            f'the system is too large for the 32-bit integers of {method}{detail}, so more '
            'memory will not help. Use'
        )
    message += ' a coarser mesh or a lower order'
    if not iterates:
        message += ". The linear solver 'ls.multigrid' needs far less"
        if re.search('superlu|scipy', method, re.IGNORECASE):
            message += (
                ". PARDISO, which 'ls.fast_direct' takes with the extra [fast], also holds "
                'much larger systems than SuperLU'
            )
    return SolverMemoryError(message)
