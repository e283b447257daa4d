"""The stages from market quotes to curves."""
