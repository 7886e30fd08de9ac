"""The self-contained HTML report. It is drawn in software, so it needs no OpenGL and no display."""

from .page import render_report

__all__ = ["render_report"]
