"""Discount curves: from market quotes to discount factors."""
