"""Generated scans whose truth is known."""
