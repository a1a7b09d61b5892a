"""A sheared layer as a function like define(), shaken or held, with its closed forms."""

import numpy as np
from models import block

import sfepy_maxwell
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries

AMPLITUDE = 1e-9


def wave_modulus(hertz, shear=1e4, arm=0.0, tau=0.01, loss=0.0):
    z = 2j * np.pi * np.asarray(hertz) * tau
    return (shear + arm * z / (1 + z)) * (1 + 1j * loss)


def transmissibility(hertz, density=1.0, height=1.0, **material):
    """Of the layer's top. With the defaults it resonates at 25, 75, 125 Hz and so on."""
    return 1 / np.cos(
        2 * np.pi * hertz * height * np.sqrt(density / wave_modulus(hertz, **material))
    )


def top_of(problem, variables):
    return variables['u'].get_state_in_region(problem.domain.regions['Top'])[:, 0].mean()


def description(material, terms, ts, ebcs, functions, cells, order, height=1.0):
    return {
        'filename_mesh': block((1, cells), size=(0.1, height)),
        'regions': {
            'Omega': 'all',
            'Base': ('vertices in (y < 1e-9)', 'facet'),
            'Top': (f'vertices in (y > {0.999999 * height:.9f})', 'facet'),
        },
        'fields': {'f': ('real', 'vector', 'Omega', order)},
        'variables': {'u': ('unknown field', 'f', 0), 'v': ('test field', 'f', 'u')},
        'materials': {'m': (material.to_law('strain'),)},
        'integrals': {'i': 2 * order + 1},
        'equations': {'balance': f'{terms}dw_viscoelastic.i.Omega(m.law, v, u) = 0'},
        'ebcs': {'flat': ('Omega', {'u.1': 0.0}), **ebcs},
        'functions': {name: (one,) for name, one in functions.items()},
        'solvers': {'ls': ('ls.fast_direct', {}), 'newton': ('nls.newton', {}), 'ts': ts},
        'options': {'auto_transform_equations': True},
    }


def shaken(shear=1e4, arm=0.0, tau=0.01, loss=0.0, density=1.0, height=1.0, cells=4, order=4,
           record=None, wave=np.cos, mean=0.0, n_step=5, output_dir='.'):  # fmt: skip
    series = PronySeries(shear, [arm], [tau]) if arm else PronySeries(shear)
    material = MaxwellMaterial(series, PronySeries(3e4), density, loss_factor=loss or None)

    def shake(ts, coors, **_):
        return np.full(len(coors), mean + AMPLITUDE * wave(2 * np.pi * ts.time))

    def own(problem, ts, variables):
        top = top_of(problem, variables) / AMPLITUDE
        return {'top': top} if record is None else record(problem, top)

    ts = 'ts.maxwell_periodic', {'frequency': 1.0, 'n_step': n_step, 'record': own}
    mass, ebcs = 'dw_dot.i.Omega(m.rho, v, ddu) + ', {'base': ('Base', {'u.0': 'shake'})}
    keywords = description(material, mass, ts, ebcs, {'shake': shake}, cells, order, height)
    return keywords | {'options': keywords['options'] | {'output_dir': str(output_dir)}}


def relaxation_force(time, shear=1.0, arm=2.0, tau=0.3):
    return 1e-4 * (shear + arm * np.exp(-time / tau))


def held(shear=1.0, arm=2.0, tau=0.3, scale=1.0, unused=1.0, ts=None, output_dir='.'):
    """Sheared suddenly by 0.001, and held. `scale` multiplies both moduli."""
    series = PronySeries(scale * shear, scale * np.atleast_1d(arm), np.atleast_1d(tau))

    def record(problem, *_):
        return {'force': sfepy_maxwell.eval_reaction(problem, 'Top')[0]}

    ts = {'t1': 1.0, 'n_step': 21, 'initial_state': 'instantaneous', 'record': record} | (ts or {})
    ts = {name: value for name, value in ts.items() if value is not None}
    ebcs = {'base': ('Base', {'u.0': 0.0}), 'top': ('Top', {'u.0': 1e-3})}
    material = MaxwellMaterial(series, PronySeries(3.0))
    keywords = description(material, '', ('ts.maxwell', ts), ebcs, {}, 1, 1)
    return keywords | {'options': keywords['options'] | {'output_dir': str(output_dir)}}
