"""The inputs that would arrive if all went as expected, and the analysis of what did not.

A forecast calculates no figure of its own. It derives each later period's inputs from the close before it, and the
ordinary stages close them.
"""
