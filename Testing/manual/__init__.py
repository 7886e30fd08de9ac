"""Scripts that make the manual's pictures and command reference. Run them in ``Testing/`` with ``-m``."""
