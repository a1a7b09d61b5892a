# A made-up amorphous polymer, with its glass transition near 100 C.
version: 1
name: made-up glassy polymer
density: 1200
long_term:
  shear: 1.0e6
  bulk: 3.0e9
arms:
  shear: [3.0e8, 3.0e8, 2.5e8, 1.0e8, 4.0e7, 1.0e7]
  tau: [0.1, 1.0, 10.0, 100.0, 1000.0, 10000.0]
shift:
  wlf: {reference_celsius: 100, c1: 17.4, c2: 51.6}
thermal:
  expansion: {celsius: [95, 105], tangent: [8.0e-5, 2.0e-4]}  # The melt expands more than the glass.
  conductivity: 0.2
  specific_heat: 1500
