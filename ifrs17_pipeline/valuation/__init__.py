"""From cash flows to present values."""
