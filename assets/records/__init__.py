"""The stages that reduce policies, claim records and treaties to what the models take."""
