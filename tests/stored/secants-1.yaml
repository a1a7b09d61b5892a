version: 1
long_term: {shear: 1e6, bulk: 2e9}
arms: {shear: [2e6], tau: [0.1]}
thermal:
  expansion: {celsius: [20, 120, 200], secant: [9e-6, 9e-6, 20e-6], zero_celsius: 20}
modulus_factor: {celsius: [20, 200], factor: [1, 1.6]}
