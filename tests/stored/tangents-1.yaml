version: 1
long_term: {shear: 1e6, bulk: 2e9}
arms: {shear: [2e6], tau: [0.1]}
thermal:
  expansion: {celsius: [120, 120], tangent: [9e-6, 35e-6]}
modulus_factor: {celsius: [20, 200], factor: [1, 1.6]}
