"""Newton's method, for the residual of any step or static state."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...common.messages import warn
from ..arrays import Array, ConvergenceError, SolveError
from ..linear import Factorize, SingularError
from ..linear.failures import SolverMemoryError
from ..system import CONTACT, FLUID, SOLID, TURNING
from .condensed import CondensedContact
from .convergence import ConvergenceTest, NewtonSettings
from .cutting import Pieces
from .failures import drifting, explained
from .flooding import flooded
from .line_search import LineSearch
from .residual import Iterate, Residual, Solution
from .tangent import Tangent, has_free_shape
from .trust_region import TrustRegion

# In one attempt, unless the user has chosen i_max. Contact has an active set to find as well.
MOST_TANGENTS, MOST_WITH_CONTACT, MOST_CORRECTIONS = 15, 40, 100
FACTORIZATION = 8  # What a new tangent costs, in corrections with an old one.
# What an iterative solver may leave to the next correction: in general, and in the later ones of
# an old tangent, which itself leaves more.
INEXACT, ROUGH = 1e-8, 1e-5
SMALLEST_INCREMENT = 2.0**-10
# A long search that changes a deformation gradient this much may have tangled some cells, which is
# an equilibrium too. A shorter step avoids that. A true snap comes again, so doubts are limited.
FAR, MOST_DOUBTS = 2.0, 4


class Newton:
    """Solves one `Residual` after another, and keeps the last tangent.

    Attributes
    ----------
    may_increment
        Whether a failure is met by increments. Without, it is left to the caller to cut the step.
    before_correction
        Called with the iterate, the corrections so far, the residual and the first residual.
    spares_solution
        Whether that is not called at the solution, because the caller sees to that.
    on_unstable
        Called once if a static solution at finite strain is found that is not stable.
    n_tangents, test
        Of the last attempt: the tangents that it has made, and the test that has its residuals.
    """

    def __init__(self, factorize: Factorize, settings: NewtonSettings) -> None:
        self._factorize, self._settings = factorize, settings
        self._tangent: Tangent | None = None
        self._condensed, self._is_stale, self._n_doubts = CondensedContact(), False, 0
        self.may_increment, self.spares_solution = True, False
        self.before_correction: Callable[[Iterate, int, float, float], None] | None = None
        self.on_unstable: Callable[[], None] | None = None
        self.n_tangents, self.test = 0, ConvergenceTest(settings)

    def release(self) -> None:
        """Give back the memory of the factorizations."""
        self._tangent, self._condensed = None, CondensedContact()

    def solve(self, residual: Residual) -> Solution:
        """Find the solution.

        Raises
        ------
        ConvergenceError
            If the iteration fails.
        SingularError
            If the equations are singular from the start, so that no smaller step can help.
        """
        if (solution := self._condensed.solve(residual)) is not None:
            return solution
        if FLUID in residual.parts:
            return flooded(self._found, residual)
        return self._found(residual, None).solution()

    def _found(self, residual: Residual, guess: Iterate | None) -> Iterate:
        """The last iterate, from the solution of a like residual or else from the start."""
        if guess is not None:
            with (
                suppress(ConvergenceError),
                np.errstate(over='ignore', invalid='ignore', divide='ignore'),
            ):
                return self._iterate(residual.at(guess.y, 1.0, guess.unknowns))
        way = Pieces(SMALLEST_INCREMENT if self.may_increment else 1.0)
        y, unknowns, n_tangents = 0 * residual.linear.lift, None, 0
        while way.done < 1:
            try:
                with np.errstate(over='ignore', invalid='ignore', divide='ignore'):
                    found = self._iterate(residual.at(y, way.end, unknowns))
            except ConvergenceError as error:
                if way.cut():
                    continue
                how = f'after {way.done:.1%} of the way, in increments of {way.size:.1%}, '
                raise ConvergenceError(how * self.may_increment + str(error), error.cure) from error
            y, unknowns, n_tangents = found.y, found.unknowns, n_tangents + self.n_tangents
            way.advance()
        if n_tangents:
            self._check_stability(found)
        return found

    def _iterate(self, now: Iterate) -> Iterate:
        """One attempt. The supports reach their places with the first whole correction."""
        residual, i_max, has_contact = now.residual, self._settings.i_max, CONTACT in now.trials
        linear, most = residual.linear, MOST_WITH_CONTACT if has_contact else MOST_TANGENTS
        lift = linear.scale * residual.constraints.normal_part(now.share * linear.lift - now.y)
        search, region, first, last, n_drifts = LineSearch(), TrustRegion(), now, now, 0
        self.n_tangents, self.test = 0, ConvergenceTest(self._settings)
        try:
            for count in range((i_max or MOST_CORRECTIONS) + 1):
                is_solved = not lift.any() and self._accepts(now, count)
                if self.before_correction and not (is_solved and count and self.spares_solution):
                    self.before_correction(now, count, self.test.error, self.test.first_error)
                    now = residual.at(now.y, now.share, now.unknowns)  # It may change materials.
                    is_solved = not lift.any() and self._accepts(now, count)
                    search.forget()
                if is_solved:
                    return self._undoubted(first, now)
                if count == i_max:
                    raise ConvergenceError(
                        f'the residual is still {self.test.error:.3e} after the i_max = {i_max} '
                        'iterations that are allowed',
                        'Raise i_max or leave it out, and check eps_a and eps_r',
                    )
                if self._needs_tangent(now, search):
                    tangent = None  # Or two would be in memory at once.
                    if i_max is None and self.n_tangents == most:
                        break
                    self._renew(now)
                tangent, move = self._correct(now, lift, is_first=not count)
                reach, carried = 1.0, tangent.carried_share(move, now)
                is_flying = has_free_shape(now) and now.trials[CONTACT].has_flying_body()
                if is_flying or (carried > 0.01 and has_contact):
                    # A loose body falls only as far as its first touch.
                    reach = min(now.trials[CONTACT].reach(move), 1.0)
                sight = now.trials[CONTACT].sight(reach * move) if has_contact else 1.0
                n_drifts = (n_drifts + 1) * (carried > 0.9 and reach == sight == 1)
                if n_drifts == 3:
                    raise drifting(now)
                if TURNING in now.trials:
                    reach = min(reach, now.trials[TURNING].reach(move))
                unknowns = now.unknowns_after(move, tangent.iterate)
                if reach < 1:
                    reach *= sight
                    last, now, lift = now, now.moved(reach * move, unknowns), lift * (1 - reach)
                    continue
                if has_contact and not lift.any():
                    move = region.limited(move, tangent.weights, tangent.response)
                    if region.springs:
                        unknowns = now.unknowns_after(move, tangent.iterate)
                        sight = now.trials[CONTACT].sight(move)
                last, (now, length) = (now, search.step(now, move, unknowns, tangent, sight))
                self._is_stale = length < 1
                if not lift.any():
                    region.adapt(length * move, tangent.weights, length < sight, search.has_gained)
                elif (lift := lift * (1 - length)).any():
                    search.forget()
            raise ConvergenceError("Newton's method does not converge")
        except ConvergenceError as error:
            self._is_stale = True
            raise explained(drifting(now) if n_drifts else error, first, last, now) from error

    def _undoubted(self, first: Iterate, found: Iterate) -> Iterate:
        is_long = self.n_tangents > MOST_TANGENTS and self._settings.i_max is None
        is_judged = is_long and SOLID in found.trials and self._n_doubts < MOST_DOUBTS
        if is_judged and found.trials[SOLID].distance(first.trials[SOLID]) > FAR:
            self._n_doubts += 1
            raise ConvergenceError("Newton's method has strayed to a far equilibrium")
        return found

    def _accepts(self, now: Iterate, count: int) -> bool:
        gross = 0.0 if self._tangent is None else self._tangent.gross_force(now.x)
        return self.test.accepts(now, gross, is_last=count == self._settings.i_max)

    def _needs_tangent(self, now: Iterate, search: LineSearch) -> bool:
        """A user who limits the iterations counts on a new tangent in each."""
        tangent, moves = self._tangent, search.moves
        if tangent is None or self._is_stale or self._settings.i_max or not tangent.suits(now):
            return True
        solid = now.trials.get(SOLID) if moves and now.residual.is_static else None
        if solid is not None and not solid.has_stresses_of(tangent.iterate.trials[SOLID]):
            return True
        if len(moves) < 2:
            return False
        rate = moves[-1] / moves[-2] if moves[-2] else 1.0
        return not (rate < 0.5 and self.test.excess * rate**FACTORIZATION < 1)

    def _renew(self, now: Iterate) -> Tangent:
        old, self._tangent = self._tangent, None
        spent, was_loose = (None, False) if old is None else (old.spend(), old.is_loose)
        del old  # This frees its memory first.
        self._tangent = Tangent(now, self._factorize, spent, was_loose)
        self.n_tangents, self._is_stale = self.n_tangents + 1, False
        return self._tangent

    def _correct(self, now: Iterate, lift: Array, is_first: bool) -> tuple[Tangent, Array]:
        tangent = self._tangent
        assert tangent is not None
        force = now.condensed_force(tangent.iterate)
        if not np.isfinite(force).all():
            raise ConvergenceError('the forces are not finite')
        if is_first:
            self.test.first_error = float(np.linalg.norm(force + tangent.pushed(lift)))
        left = INEXACT if is_first or tangent.iterate is now else ROUGH
        try:
            return tangent, tangent.correction(force, lift, None if self._settings.i_max else left)
        except SolveError as error:
            if is_first and isinstance(error, SingularError):
                raise
            raise ConvergenceError(str(error)) from error

    def _check_stability(self, found: Iterate) -> None:
        report, residual = self.on_unstable, found.residual
        is_judged = SOLID in found.trials and residual.is_static and residual.moving.all()
        if not (report and is_judged and self._tangent and self._tangent.may_be_unstable()):
            return
        try:
            is_unstable = self._renew(found).is_unstable()
        except SolverMemoryError:
            self.on_unstable = None
            warn(
                'the equilibria at finite strain are not tested for stability, because that takes '
                'a factorization, which does not fit in memory. A part that should buckle may stay '
                'straight; test it on a coarser mesh'
            )
            return
        if is_unstable:
            self.on_unstable = None
            report()
