"""Plans and their wording and export, and the comparisons, cohorts and studies that are made of plans."""
