"""Days in UnitCommitment.jl's JSON format."""
