"""The models of remaining coverage: the PAA, the general model, the variable fee approach and reinsurance held."""
