# A system level, times noise per region and per bus.
low: 0.7
high: 1.0
regions: 6
regional: 0.03
beta: 0.05
