"""The bundle analysis module's page."""
