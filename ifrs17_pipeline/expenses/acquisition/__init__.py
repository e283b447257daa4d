"""The asset for insurance acquisition cash flows."""
