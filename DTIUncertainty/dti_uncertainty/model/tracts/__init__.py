"""Named tracts: their definitions in the template, one JSON file for each pair of sides."""
