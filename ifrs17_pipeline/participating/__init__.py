"""Participating contracts: from their inputs to the values that the variable fee approach and the general model take.

`fund` values the dividend classes at one date. This package says what changed between two dates, and why.
"""
