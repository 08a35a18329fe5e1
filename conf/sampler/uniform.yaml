# The paper's: each bus on its own, within beta of the case's load.
low: 1.0
high: 1.0
regions: 1
regional: 0.0
beta: 0.5
