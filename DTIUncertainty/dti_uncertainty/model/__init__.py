"""Plain data, in RAS millimetres. Imports nothing but numpy."""
