"""Each dividend class at one date: its fund's projection, the policyholders' share, guarantees and eligibility."""
