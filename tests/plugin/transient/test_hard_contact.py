"""Contact at fillets and corners, and what a run says when it cannot go on."""

import numpy as np
import pytest
from models import MASS, block, in_time, solve, warnings_of
from rubber import FINITE, PRESSURE, part, rubber

from sfepy_maxwell import eval_contact_pressure, eval_reaction
from sfepy_maxwell.meshing.disc import graded_disc
from sfepy_maxwell.numerics.linear import SingularError
from sfepy_maxwell.numerics.linear.direct import DirectFactory

ELASTIC = {'arms': ((), ())}


def rounded(x, centre, signs, radius):
    """The distance from a quadrant whose corner, facing `signs`, is rounded about `centre`."""
    offsets = (x - centre) * signs
    return (
        np.linalg.norm(np.maximum(offsets, 0), axis=1) + np.minimum(offsets.max(axis=1), 0) - radius
    )


def in_groove(folder, walls, cells, order=2, pressure=5.0):
    """A ring of the cord radius 1 is squeezed by a fifth, and then pressed outwards."""
    walls = {'lid': lambda ts, x: 1 - 0.4 * min(ts.time, 1) - x[:, 1], **walls}
    return part(
        folder,
        rubber(long_term=1.0, bulk=1e3, **ELASTIC).to_law('axisymmetric'),
        {'times': [0, 0.5, 1, 1.25, 1.5, 2]},
        f'{FINITE} = {PRESSURE.format("Wet")}',
        mesh=graded_disc(cells, (8, 0), 1, 0.1),
        order=order,
        faces=False,
        regions={
            'Skin': ('vertices of surface', 'facet'),
            'Wet': ('r.Skin *v vertices in (x < 8)', 'facet'),
        },
        materials={'load': 'load'},
        lcbcs={name: ('Skin', {'u.all': None}, None, 'contact', name) for name in walls},
        functions=walls
        | {'load': in_time(lambda t: {'stress': -pressure * max(t - 1, 0) * np.eye(2)})},
    )


def wall_and_peak(problem):
    solve(problem)
    angles = np.radians(np.arange(50, 130))
    crest = np.c_[8 + np.cos(angles), np.sin(angles)]
    return -eval_reaction(problem, 'Skin')[0], eval_contact_pressure(problem, 'Skin', crest).max()


@pytest.mark.long
def test_a_fillet_and_a_sharp_hollow_corner_carry_the_fluid_alike_at_both_orders(tmp_path):
    """The ring is nearly a fluid itself, so its outer wall carries about p times its area."""
    sharp = {'floor': lambda ts, x: x[:, 1] + 1, 'wall': lambda ts, x: 9.06 - x[:, 0]}
    fillet = {'groove': lambda ts, x: -rounded(x, [8.81, -0.75], [1, -1], 0.25)}
    joined = {'groove': lambda ts, x: np.minimum(x[:, 1] + 1, 9.06 - x[:, 0])}
    cases = [(sharp, 6, 2), (joined, 6, 2), (fillet, 6, 2), (fillet, 10, 1)]
    results = np.array(
        [wall_and_peak(in_groove(tmp_path, walls, cells, order)) for walls, cells, order in cases]
    )
    assert results[:, 0] == pytest.approx([5 * 2 * np.pi * 9.06 * 1.6] * 4, rel=0.04)
    assert results[1:] == pytest.approx(np.tile(results[0], (3, 1)), rel=0.02)
    assert results[1] == pytest.approx(results[0], rel=1e-3)


@pytest.mark.long
def test_an_edge_that_spans_the_corner_of_a_gap_is_named_with_its_place(tmp_path):
    walls = {
        'floor': lambda ts, x: x[:, 1] + 1,
        'wall': lambda ts, x: rounded(x, [9.11, 0.35], [-1, 1], 0.05),
    }
    with pytest.raises(
        RuntimeError, match=r"too coarse: near \(9\.\d+, 0\.\d+\) on lcbcs\['wall'\].*spans"
    ):
        warnings_of(in_groove(tmp_path, walls, cells=2, pressure=40.0))


@pytest.mark.long
def test_a_flat_punch_with_a_tight_corner_meets_its_converged_force(tmp_path):
    """46.62 N is the converged force by an independent program, which shares no code with ours."""
    problem = part(
        tmp_path,
        rubber(long_term=1.0, bulk=2e3, **ELASTIC).to_law('axisymmetric'),
        {'n_step': 6},
        mesh=block((32, 16), size=(8, 5)),
        order=2,
        ebcs={'base': ('Bottom', {'u.all': 0.0})},
        lcbcs={'punch': ('Top', {'u.all': None}, None, 'contact', 'punch')},
        functions={'punch': lambda ts, x: rounded(x, [2.8, 5.3 - ts.time], [1, -1], 0.3)},
    )
    solve(problem)
    assert eval_reaction(problem, 'Bottom')[1] == pytest.approx(46.62, rel=0.015)


def free_body(folder, equation, ts, load):
    return part(
        folder,
        rubber(bulk=20, density=1.0).to_law('strain'),
        ts,
        f'{equation} = dw_surface_ltr.i.Top(load.top, v) + dw_surface_ltr.i.Bottom(load.bottom, v)',
        materials={'load': ({'top': 1e-4, 'bottom': load},)},
    )


def test_a_free_body_starts_relaxed_as_it_does_at_small_strain(tmp_path):
    ts = {'n_step': 3, 'initial_state': 'relaxed'}
    small, finite = (
        solve(free_body(tmp_path, f'{MASS} + {term}', ts, 1e-4))
        for term in (FINITE.replace('_tl', ''), FINITE)
    )
    assert finite['u'] == pytest.approx(small['u'], abs=1e-3 * np.abs(small['u']).max())
    with pytest.raises(RuntimeError, match='the steady load has no static equilibrium'):
        solve(free_body(tmp_path, f'{MASS} + {FINITE}', ts, 2e-4))


def test_a_missing_support_is_called_singular_after_one_factorization(tmp_path, monkeypatch):
    matrices, original = [], DirectFactory.__call__
    monkeypatch.setattr(
        DirectFactory, '__call__', lambda *given: matrices.append(0) or original(*given)
    )
    with pytest.raises(SingularError, match='Check that the supports hold every rigid motion'):
        solve(free_body(tmp_path, FINITE, {'n_step': 3}, 1e-4))
    assert len(matrices) == 1


def test_many_regions_at_finite_strain_do_not_each_look_at_all_the_others(tmp_path, monkeypatch):
    from sfepy_maxwell.materials.material import Law

    def count(n_regions):
        calls, original = [], Law.numbers
        with monkeypatch.context() as patch:
            patch.setattr(Law, 'numbers', lambda law: calls.append(0) or original(law))
            problem = part(
                tmp_path,
                rubber().to_law('strain'),
                {'n_step': 3},
                ' + '.join(FINITE.replace('Omega', f'R{i}') for i in range(n_regions)) + ' = 0',
                mesh=block((n_regions, 1), size=(n_regions, 1)),
                regions={
                    f'R{i}': f'vertices in (x > {i - 0.1}) & (x < {i + 1.1})'
                    for i in range(n_regions)
                },
                ebcs={'base': ('Bottom', {'u.all': 0.0}), 'top': ('Top', {'u.1': 0.01})},
            )
            solve(problem)
        return len(calls)

    assert count(12) <= 4 * count(3)
