"""Restart files of format 2 have mean gaps, where a flat surface now has one for each node."""

from pathlib import Path

import numpy as np
import pytest
from expected import long_cg1_steps
from models import MASS, solve
from rubber import FINITE, part, rubber

STORED = Path(__file__).parents[2] / 'stored'
TERMS = {'finite': FINITE, 'inertia': f'{MASS} + {FINITE.replace("_tl", "")}'}


def pressed(folder, kind, **options):
    """A bonded block that touches all over, so that both kinds of gaps have the same solution."""
    return part(
        folder,
        rubber(bulk=20, density=1e-3).to_law('strain'),
        {'n_step': 7, 'initial_state': 'relaxed'},
        f'{TERMS[kind]} = 0',
        order=2,
        ebcs={'base': ('Top', {'u.all': 0.0})},
        lcbcs={'floor': ('Bottom', {'u.all': None}, None, 'contact', 'floor')},
        functions={'floor': lambda ts, x: x[:, 1] - 0.02 - 0.01 * np.sin(2 * ts.time) ** 2},
        options=options,
    )


@pytest.mark.parametrize('kind', TERMS)
@long_cg1_steps
def test_a_run_in_contact_resumes_from_a_file_of_format_2(tmp_path, kind):
    resumed = solve(pressed(tmp_path, kind, load_restart=str(STORED / f'contact-{kind}-2.h5')))
    whole = solve(pressed(tmp_path, kind))
    assert resumed['u'] == pytest.approx(whole['u'][-3:], abs=1e-8)
    assert resumed['work'] == pytest.approx(whole['work'], rel=1e-5)
