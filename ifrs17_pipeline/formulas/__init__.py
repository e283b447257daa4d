"""Figures that are declared once, and the forms that are generated from them."""
