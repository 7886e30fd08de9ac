"""How fibers, glyphs, intervals and maps are drawn."""
