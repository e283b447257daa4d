"""Policy and claim records, reduced to the premium and claims that the models take."""
