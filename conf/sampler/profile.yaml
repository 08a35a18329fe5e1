# The case's load times one scalar.
low: 0.7
high: 1.0
regions: 1
regional: 0.0
beta: 0.0
