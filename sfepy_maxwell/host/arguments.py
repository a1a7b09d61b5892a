"""Mends of how SfePy reads terms and their arguments. None changes a result."""

import functools
import operator
import sys
from collections.abc import Callable
from typing import Any

from sfepy.discrete import equations
from sfepy.terms import Term

from .patches import wrap


def install() -> None:
    wrap(Term, 'assign_args', _assign_args)
    # Problem.evaluate builds three grammars at each call, which can cost more than a time step.
    cached = functools.lru_cache(maxsize=512)(operator.call)
    wrap(equations, 'parse_definition', cached)
    wrap(sys.modules[Term.__module__], 'create_arg_parser', cached)


def _assign_args(
    original: Callable[..., None], term: Any, variables: Any, materials: Any, user: Any = None
) -> None:
    for index, name in enumerate(term.arg_names):
        is_material = not isinstance(name, str)
        root, known = (name[0], materials.names) if is_material else (name, variables.names)
        if root in known or root is None:
            continue
        order = term.arg_derivatives[name]
        if isinstance(order, int):
            # With derivatives allowed, `disp` is read as the derivative of `isp`.
            stolen = next((n for n in range(1, order + 1) if 'd' * n + root in known), None)
            if stolen is not None:
                whole = 'd' * stolen + root
                _rename(term, index, (whole, name[1]) if is_material else whole, order - stolen)
        elif (
            not is_material
            and root not in (user or {})
            and any(root in ('d' + other, 'dd' + other) for other in known)
        ):
            raise ValueError(
                f'{term.name}: argument {root} not found! To use it as a time '
                "derivative, set 'auto_transform_equations': True in the options"
            )
    original(term, variables, materials, user)


def _rename(term: Any, index: int, name: Any, order: int) -> None:
    old, term.arg_names[index] = term.arg_names[index], name
    for table in (term.arg_steps, term.arg_traces, term.arg_trace_regions):
        table[name] = table[old]
    term.arg_derivatives[name] = order or None
