"""The signs that a scan hides part of a tract: edema, voids and its own edge."""
