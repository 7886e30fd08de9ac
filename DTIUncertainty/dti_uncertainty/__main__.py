"""``python -m dti_uncertainty`` is the command line."""

from .cli.main import main

main(prog_name="dti-uncertainty")
