"""The phantom module's page."""
