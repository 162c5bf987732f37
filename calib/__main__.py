"""`python -m calib`: how the workflow's jobs call the command, whatever is on the PATH."""

from calib.cli import main

main(prog_name="calib")
