"""Whether a group may use the premium allocation approach."""
