"""Seeded random materials survive every format, and damaged files give only ValueError."""

import contextlib
import io
import math
import random

import numpy as np
import openpyxl
import pytest
from expected import may_warn
from mangling import mangle
from numpy.testing import assert_allclose

from sfepy_maxwell.materials import (
    WLF,
    Arrhenius,
    MaxwellMaterial,
    PronySeries,
    ShiftTable,
    read_material,
    read_measurement,
    write_material,
)

pytestmark = pytest.mark.filterwarnings('error::RuntimeWarning')
limits_of_formats = may_warn("(may refuse this card|pyvisco's table holds only|purely elastic)")
damage = may_warn('(left out|as a note|has no unit|no loss modulus|not in UTF-8|is not set)')

SUFFIXES = ['.yaml', '.inp', '.mac', '.csv']
NAMES = [
    'rubber',
    '',
    'a "b", c: #d',
    'x\n*ELASTIC\n1, 0.1',
    '$ MP,EX,1,5 $',
    'größe 橡胶',
    '=1+1',
    'x\u2028density: 5',
    '1e3',
    '%x%\\',
]


def random_material(rng, suffix):
    def series(scale):
        count = rng.integers(0, 12)
        return PronySeries(
            scale * (1 if count == 0 or rng.random() < 0.8 else 0),
            scale * 10 ** rng.uniform(-3, 3, count),
            10 ** rng.uniform(-15, 15, count),
        )

    shear = series(10 ** rng.uniform(-3, 9))
    bulk = [
        PronySeries(shear.instantaneous * 10 ** rng.uniform(0, 3)),
        PronySeries(math.inf),
        shear.scaled(10 ** rng.uniform(0, 3)),
        series(shear.instantaneous / 10),
    ][rng.integers(3 if suffix == '.csv' else 4)]
    shifts = [
        None,
        WLF(*rng.uniform(5, 99, 3), celsius=bool(rng.integers(2))),
        Arrhenius(rng.uniform(-50, 99), rng.uniform(1e4, 3e5)),
        ShiftTable([0, 50, 200], rng.normal(size=3)),
    ]
    shift = shifts[rng.integers(4 if suffix == '.yaml' else 3)]
    return MaxwellMaterial(
        shear,
        bulk,
        [None, 10 ** rng.uniform(-9, 4)][rng.integers(2)],
        shift,
        NAMES[rng.integers(len(NAMES))],
    )


def lacking(material, suffix):
    """What pyvisco's table cannot hold."""
    if suffix != '.csv':
        return {}
    poisson = material.constant_poisson
    return {'bulk': material.bulk.long_term} if poisson is None else {'poisson': poisson}


@pytest.mark.parametrize('suffix', SUFFIXES)
@limits_of_formats
def test_every_format_survives_a_round_trip(tmp_path, suffix):
    rng, path = np.random.default_rng(1), tmp_path / f'material{suffix}'
    hertz = np.logspace(-18, 18, 73)
    for _ in range(50):
        material = random_material(rng, suffix)
        write_material(material, path, notes=['a note\nMP,EX,1,7'])
        copy = read_material(path, **lacking(material, suffix))
        for kind in ('shear', 'bulk'):
            assert_allclose(
                copy.complex_modulus(hertz, kind),
                material.complex_modulus(hertz, kind),
                rtol=1e-12 if suffix == '.yaml' and kind == 'shear' else 1e-8,
            )
        assert (copy.constant_poisson is None) == (material.constant_poisson is None)
        if suffix == '.yaml':
            assert copy.name == material.name
        if suffix != '.csv':
            assert copy.density == pytest.approx(material.density)
            assert str(copy.shift) == str(material.shift)
            if material.shift:
                assert copy.shift.log_factor(120) == pytest.approx(material.shift.log_factor(120))


@pytest.mark.parametrize('suffix', SUFFIXES)
@limits_of_formats
@damage
def test_a_mangled_material_is_refused_or_usable(tmp_path, suffix):
    rng, path = random.Random(2), tmp_path / f'material{suffix}'
    refused = 0
    for seed in range(25):
        material = random_material(np.random.default_rng(seed), suffix)
        write_material(material, path)
        content = path.read_bytes()
        for _ in range(10):
            path.write_bytes(mangle(content, rng))
            try:
                copy = read_material(path, **lacking(material, suffix))
            except ValueError as error:
                assert str(path) in str(error)
                refused += 1
            else:
                assert np.isfinite(copy.complex_modulus([0, 1, 1e9], 'young')).all()
    assert 70 < refused < 240  # Of 250. Damage to a comment or a digit leaves a material.


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [['t (s)', 'G (Pa)'], [1, 9], [2, 8], [3, 7]]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def test_the_workbook_is_read_until_it_is_mangled(tmp_path):
    (tmp_path / 'data').write_bytes(workbook())
    assert_allclose(read_measurement(tmp_path / 'data').values, [9, 8, 7])


@pytest.mark.parametrize(
    'content, count, least',
    [
        (
            b"Title\nf;E';tan delta;T\nHz;MPa;-;C\n0,1;9,5;0,2;20\n1;12;0,3;20\n10;15;0,1;20\n",
            400,
            40,
        ),
        (
            b'# Time (s)  Shear Creep Compliance (1/Pa)\n0 1e-6\n1 2e-6\n2 2.5e-6\n3 2.6e-6\n',
            400,
            40,
        ),
        ('"t [s]","G(t) [Pa]"\n1,9\n2,8\n3,7\n4,6'.encode('utf-16'), 200, 15),
        (workbook(), 60, 0),
        (b'\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1' + bytes(600), 60, 0),
    ],
    ids=['semicolons', 'spaces', 'utf-16', 'xlsx', 'xls'],
)
@damage
def test_a_mangled_measurement_is_refused_or_usable(tmp_path, content, count, least):
    rng, path = random.Random(3), tmp_path / 'data'
    accepted = 0
    for _ in range(count):
        path.write_bytes(mangle(content, rng))
        with contextlib.suppress(ValueError):
            assert np.isfinite(read_measurement(path).values).all()
            accepted += 1
    assert least <= accepted < 0.7 * count
