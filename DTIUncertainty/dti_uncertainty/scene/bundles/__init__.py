"""The bundle analysis module's logic."""
