# The paper's: ε is the worst shortfall on the calibration split.
rule: worst_case
coverage: 0.995
least_answered: 0.5
certificate_loads: 200
