"""What the motion keeps of its conditions while the temperature is held."""

import pytest
from assemblies import box, face, joined, tie
from models import WARM, solve, with_law
from sealing import OIL, fluid, with_fluids
from touching import UNAIDED, elastic, held, in_steps

from sfepy_maxwell import eval_reaction


def test_a_fluid_stays_out_of_a_tie_and_crosses_it_where_the_temperature_is_unknown(tmp_path):
    given = held(Top={1: lambda t: -0.01}, Bottom={1: 0}, Right={0: 0})
    given['ebcs']['warm'] = ('Left', {'T.0': 20.0})
    problem = with_law(
        tmp_path,
        elastic(100.0, 0.0),
        {'motion': f'{WARM} = {OIL.format("Wet")}', 'heat': 'dw_laplace.i.Omega(s, T) = 0'},
        in_steps(2),
        mesh=joined(box((3, 2), [0, 0], [1, 0.5]), box((4, 3), [0, 0.5], [1, 1])),
        fields={'heat': ('real', 1, 'Omega', 1)},
        variables={'T': ('unknown field', 'heat', 1), 's': ('test field', 'heat', 'T')},
        regions={
            'Lower': face(0, 'y > 0.499'),
            'Upper': face(1, 'y < 0.501'),
            'Inside': ('r.Lower +s r.Upper', 'facet'),
            'Wet': ('r.Left +s r.Inside', 'facet'),
        },
        lcbcs={'joint': tie('Lower', 'Upper')},
        newton=UNAIDED,
        **with_fluids(given, oil=fluid(lambda t: 0.3 * t, [0, 0])),
    )
    solve(problem)
    # The pressure times the whole height, and the modulus times the squeeze.
    assert eval_reaction(problem, 'Right')[0] == pytest.approx(-0.3, rel=1e-6)
    assert eval_reaction(problem, 'Top')[1] == pytest.approx(-1.0, rel=1e-6)
