"""Our Newton's method, set up from the user's nonlinear solver."""

from numbers import Real
from typing import Any

import numpy as np
from sfepy.base.base import IndexedStruct

from ..common.messages import Notices, warn
from ..host.solvers import chosen_options, default_options, given_options
from ..host.terms import label
from ..host.wrapping import quiet
from ..numerics.arrays import Array, ConvergenceError, SolveError, Sparse, combine, magnitudes
from ..numerics.linear import Factorize
from ..numerics.solve.convergence import ConvergenceTest, NewtonSettings
from ..numerics.solve.newton import Newton
from ..numerics.solve.residual import Iterate, Residual, Solution
from .terms.traits import Trait, terms_with

# These steer parts of SfePy's iteration that ours does not have.
_NOT_OURS = """
    is_new_jacobian_fun scale_system_fun scale_solution_fun scaled_error lin_precision step_red
    line_search_fun ls_mode ls_on ls_red ls_red_warp ls_min give_up_warp check log""".split()


def make_newton(problem: Any, factorize: Factorize, notices: Notices, has_terms: bool) -> Newton:
    """The solver that the user has set up. `has_terms` is whether SfePy's terms are nonlinear."""
    nls = problem.get_nls()
    defaults, is_newton = default_options(nls), nls.conf.kind == 'nls.newton'
    given = {name: value for name, value in given_options(nls).items() if name in _NOT_OURS}
    not_ours = [name for name, value in given.items() if value != defaults.get(name)]
    if not terms_with(problem, Trait.FINITE_LAW):
        if not has_terms:  # Its settings are then those of a linear problem.
            return Newton(factorize, NewtonSettings())
        if not_ours or not is_newton:
            return _UsersSolver(factorize, nls, problem.get_solver().conf.verbose)
    elif not is_newton:
        raise ValueError(
            f"dw_tl_viscoelastic does not support {nls.conf.kind}; use ('nls.newton', {{}})"
        )
    elif not_ours:
        warn(
            f'nls.newton: with dw_tl_viscoelastic, {", ".join(not_ours)} can have no effect, '
            'because its iteration has a line search of its own; only i_max, eps_a, eps_r and '
            'eps_mode count'
        )
    newton = Newton(factorize, _settings(nls))
    newton.on_unstable = lambda: notices.tell(
        'unstable',
        f'the equilibrium at t = {problem.ts.time:g} is not stable: some motion would release '
        'energy, so a real part buckles, creases or snaps here. Give the mesh or the load a small '
        'imperfection to follow that, or add the support that is missing',
    )
    return newton


def no_equilibrium(
    solver: str, time: float, error: Exception, kept: str = '', terms: Any = ()
) -> SolveError:
    """The error of a state that could not be found, in a problem with these nonlinear terms."""
    names = f'. The nonlinear terms are {", ".join(map(label, terms))}' if terms else ''
    cure = getattr(error, 'cure', '') or (
        'Check the loads and their units, the supports, and the mesh there. The part may have '
        'reached the most that it can carry, or its law may be unstable'
    )
    return SolveError(f'{solver} did not converge at t = {time:g}: {error}. {cure}{names}{kept}')


def _settings(nls: Any) -> NewtonSettings:
    chosen = chosen_options(nls)
    for name in ('i_max', 'eps_a', 'eps_r'):
        value = chosen.get(name, 1)
        if not isinstance(value, Real) or not float(value) >= (name == 'i_max'):
            least = 'at least 1' if name == 'i_max' else 'not negative'
            raise ValueError(
                f'nls.newton: {name} is {value!r}, but must be a number that is {least}'
            )
    return NewtonSettings(
        int(chosen['i_max']) if 'i_max' in chosen else None,
        chosen.get('eps_a'),
        # SfePy's own value of one asks for nothing.
        chosen['eps_r'] if chosen.get('eps_r', 1) < 1 else None,
        chosen.get('eps_mode') == 'or',
    )


class _UsersSolver(Newton):
    """Hands the residual of SfePy's nonlinear terms to a solver that the user has asked for."""

    def __init__(self, factorize: Factorize, nls: Any, verbose: bool) -> None:
        super().__init__(factorize, NewtonSettings())
        self._nls, self._verbose = nls, verbose

    def solve(self, residual: Residual) -> Solution:
        nls, constraints, linear = self._nls, residual.constraints, residual.linear
        conf, status, root = nls.conf.copy(), IndexedStruct(), np.zeros(constraints.n_free)
        conf.is_linear = False

        def at(z: Array) -> Iterate:
            return residual.at(linear.lift + constraints.basis @ z)

        def tangent(now: Iterate) -> Sparse:
            return combine([(1.0, part) for part in now.tangents().values()], constraints.size)

        def jacobian(z: Array) -> Sparse:
            nls.lin_solver.clear()  # With use_mtx_digest=False it would keep its first matrix.
            return constraints.reduce_sum([(linear.scale, tangent(at(z)))])

        def hook(_: Any, __: Any, z: Array, *progress: Any) -> None:
            if self.before_correction is not None:
                self.before_correction(at(z), *progress)

        if constraints.n_free:
            functions = {'fun': lambda z: at(z).force, 'fun_grad': jacobian}
            with quiet(not self._verbose):
                root = nls(
                    root, conf=conf, **functions, iter_hook=nls.iter_hook and hook, status=status
                )
        found = at(root)
        if constraints.n_free and status.get('condition', None) != 0:
            # The user's tolerances may lie below the rounding errors.
            test = ConvergenceTest(NewtonSettings(eps_a=0.0))
            if not test.accepts(found, magnitudes(tangent(found)) @ np.abs(found.x), True):
                raise ConvergenceError(
                    f'{nls.conf.kind} has left the residual {test.error:.3e} after '
                    f'{status.get("n_iter", "its")} iterations',
                    'Raise i_max, and check eps_a and eps_r',
                )
        return found.solution()
