# Changes to the day of five_bus.m and five_bus_loads.csv. See docs/studies.md.
load: 1.05
units:
  1: {p_max_mw: 200}
  3: {cost_factor: 1.5}
outages:
  - {branch: 1, periods: 0-1}
constraints:
  voltage: {on: {3: 1, 4: 1}, lower: 1, periods: 1-4}
  fuel: {output: {1: 1}, upper: 1000, total: true}
