"""What SfePy knows about a term's arguments, and keeps in tables of its own."""

from dataclasses import dataclass
from typing import Any

from sfepy.terms import Term

from ..numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Argument:
    """A variable as a term takes it: `ddu` has the derivative 2, and `p[-1]` the lag 1."""

    variable: Any
    derivative: int
    lag: int
    is_coefficient: bool  # Whether it fills a parameter's place, by which no derivative is taken.

    @property
    def name(self) -> str:
        return self.variable.name


def all_terms(problem: Any) -> list[Any]:
    """The terms of all equations of a problem."""
    return [term for equation in problem.equations or () for term in equation.terms]


def label(term: Any) -> str:
    """A term as the user wrote it, without its arguments."""
    return f'{term.name}.{term.integral.name}.{term.region.name}'


def cells_of(term: Any) -> Array:
    """The cell of each element of a term, also on a surface."""
    region = term.region
    return region.cells if region.kind == 'cell' else region.get_facet_indices()[:, 0]


def written_arguments(term: Any) -> str:
    return term.arg_str


def arguments_of(term: Any) -> list[Argument]:
    """The term's variables in their order, without the test variable."""
    found = []
    for kind, name, value in zip(term.ats, term.arg_names, term.args, strict=True):
        if kind.startswith(('state', 'parameter')):
            order = term.arg_derivatives[name]
            derivative = 1 if order == 'dt' else order or 0
            found.append(Argument(value, derivative, -term.arg_steps[name], kind[0] == 'p'))
    return found


def unknowns_of(term: Any) -> list[Argument]:
    """The arguments that are unknowns of the problem."""
    return [argument for argument in arguments_of(term) if argument.variable.is_state()]


def mixes_time_levels(term: Any) -> bool:
    """Whether one variable stands there in two ways, as `du` and `u`. SfePy keeps only the last."""
    ways: dict[str, set[str]] = {}
    for name, written in zip(term.arg_names[-len(term.arg_desc) :], term.arg_desc, strict=True):
        if isinstance(name, str):
            ways.setdefault(name, set()).add(str(written))
    return any(len(written) > 1 for written in ways.values())


def tested_name(term: Any) -> str:
    """The name of the unknown that the term's test variable belongs to."""
    return term.get_virtual_variable().primary_var_name


def material_names(term: Any) -> list[tuple[str, str]]:
    """The (material, parameter) names of the material arguments that are given."""
    return [pair for pair in term.names.material if pair[0] is not None]


def material_values(term: Any) -> list[Any]:
    """The present values of the material arguments that are given."""
    values = term.get_args([kind for kind in term.ats if 'material' in kind])
    return [value for value in values if value is not None]


def takes_time_stepper(term: Any) -> bool:
    return 'ts' in term.ats


def may_keep_state(term: Any) -> bool:
    """Whether a term's value can depend on more than its variables and materials."""
    return bool(term.names.user) or type(term).advance is not Term.advance


def is_over_solid_cells(term: Any) -> bool:
    """Whether a term integrates over cells that have the dimension of the space."""
    region = term.region
    return region.kind == 'cell' and region.tdim == region.dim and term.act_integration == 'cell'


def has_trace(term: Any) -> bool:
    """Whether a term takes a variable from the other side of its facets."""
    return any(term.arg_trace_regions.values())
