# Format version 1. Every later release must read this file to the same material.
version: 1
name: "Stored: größe #1"
density: 1.1e3
instantaneous:
  shear: 10e6
  bulk: 2e9
arms:
  shear_ratio: [0.5, 0.25]
  tau: [1e-2, 3]
bulk_arms:
  bulk: [5e8]
  tau: [0.1]
shift:
  wlf:
    reference_celsius: 20
    c1: 8.86
    c2: 101.6
