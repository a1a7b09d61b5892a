"""The list of all code that the package replaces in SfePy and in other libraries.

SfePy has tables for terms and solvers, but no hook through which a plugin could keep state over a
solve or in a restart file. Each patch goes through `replace`, which refuses what is not listed.
Only `studies/grid/lookups.py` goes further: it listens to `os.stat` and its kin, wherever they
have been imported, in the processes that `vary` starts.
"""

import functools
import inspect
from collections.abc import Callable
from types import ModuleType
from typing import Any

AT_IMPORT = {
    'FEField._setup_esurface': "From order 3 on, a face's nodes are in the wrong order.",
    'FEField.create_mapping': 'Quadrilaterals are measured at wrong points, and cells straight.',
    'L2Mixin.create_mapping': 'Fields of order 0 have their own, which takes cells for straight.',
    'Mapping.from_args': 'The points that material functions get must lie in the curved cells.',
    'FEField.set_coors': "A field's nodes must lie on the curved cells.",
    'FEField.evaluate_at': 'Points must be looked for in the curved cells.',
    'FEField.linearize': 'The pieces of curved cells must follow them.',
    'Mesh.from_region': 'A mesh of some curved cells must keep their shape.',
    'FEField.setup_surface_data': 'From order 2 on, the nodes of a trace are in the wrong order.',
    'FEDomain.refine': 'The option `refinement_level` drops sets of vertices, and curvature.',
    'Domain.create_region': 'A set of nodes that spans edges and faces must hold both.',
    'Term.assign_args': 'A name such as `disp` is read as the derivative of `isp`.',
    'equations.parse_definition': 'Problem.evaluate would build its grammars at each call.',
    'terms.create_arg_parser': 'Problem.evaluate would build its grammars at each call.',
    'lcbc_operators.SlipOperator': 'Kinds of lcbcs are looked up among the globals of this module.',
    'lcbc_operators.ContactOperator': 'Kinds of lcbcs are looked up there, as for slip.',
    'lcbc_operators.TieOperator': 'Kinds of lcbcs are looked up there, as for slip.',
    'lcbc_operators.AttachOperator': 'Kinds of lcbcs are looked up there, as for slip.',
    'Problem.solve': "Our solvers need their own loop, and SfePy's must keep no matrix of arms.",
    'Problem.get_tss_functions': "Under SfePy's solvers, arms need a memory, and steps a .pvd.",
    'Problem.set_equations': 'Arms are refused where they have no history; a body may be revolved.',
    'Problem.create_evaluable': 'The terms of Problem.evaluate must suit a body of revolution too.',
    'Problem.save_restart': "SfePy's restart files have no place for the arms.",
    'Problem.load_restart': 'The arms are read back, and the file is checked against the model.',
    'Problem.get_output_name': "With time steps, the format 'vtu' is a KeyError.",
    'Problem.save_state': 'A .vtu file gets the fields at their own order; no file is left torn.',
    'SurfaceTractionTLTerm.eval_real': 'In a body of revolution the hoop stretches too.',
}
AT_FIRST_USE = {
    'FEField.get_mapping': 'The integrals over a body of revolution need the factor 2 pi r.',
    'Mesh.write': 'A full disk or a signal would leave half a file in place of a whole one.',
    'SourceFileLoader.get_code': "A process of `vary` notes the user's modules, and reads afresh.",
}
FOR_A_WHILE = {
    'tables.open_file': 'PyTables reports no full disk, so SfePy is lent a file that we opened.',
    'File.close': 'SfePy must not close the file that it was lent.',
    'Output.output_function': "Many calls to SfePy's log ignore its verbose flag.",
    'ProblemConf.from_file': 'Each case of `vary` writes to a folder of its own.',
    'ProblemConf.from_dict': 'The same for a description that is a dict or a function.',
    'FEDomain.create_regions': 'The finer meshes of `converge` must have the same regions.',
    'Variables.__class__': 'The state vector is filled only when somebody reads it.',
    'Material.function': 'A material that reads an unknown makes its term nonlinear.',
    'NonlinearSolver.__class__': "At finite strain, SfePy's Newton method turns cells inside out.",
    'NonlinearSolver.fun': 'No heat flows in the instant of a quasistatic start.',
    'NonlinearSolver.fun_grad': 'The tangent must suit that residual.',
    'TimeSteppingSolver.solve_step0': 'The first step must keep temperatures, and fold no cell.',
}
PATCHES = AT_IMPORT | AT_FIRST_USE | FOR_A_WHILE


def replace(owner: Any, name: str, code: Any) -> None:
    """Set an attribute of a module, a class or an object, if it is listed among the patches."""
    kinds = [owner] if isinstance(owner, type | ModuleType) else type(owner).__mro__
    targets = [f'{kind.__name__.rpartition(".")[2]}.{name}' for kind in kinds]
    if PATCHES.keys().isdisjoint(targets):
        raise LookupError(f'{targets[0]} is not among the patches; list it in {__name__}')
    setattr(owner, name, code)


def wrap(owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """Make `owner.name(...)` call `wrapper(original, ...)`. Doing it again replaces the wrapper."""
    original = getattr(owner, name)
    original = getattr(original, '_maxwell_original', original)

    @functools.wraps(original)
    def method(*args: Any, **kwargs: Any) -> Any:
        return wrapper(original, *args, **kwargs)

    vars(method)['_maxwell_original'] = original
    is_static = isinstance(inspect.getattr_static(owner, name), staticmethod)
    replace(owner, name, staticmethod(method) if is_static else method)


def is_wrapped(function: Any) -> bool:
    return hasattr(function, '_maxwell_original')
