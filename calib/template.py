"""Where the files of a project folder come from."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
#: Holds Snakefile, config/, data/, profiles/ and workflow/: in a wheel, or else the checkout.
TEMPLATE = _PACKAGE / "starter" if (_PACKAGE / "starter").is_dir() else _PACKAGE.parent
#: A project's Snakefile includes these, so that upgrading calib upgrades its rules too.
RULES = TEMPLATE / "workflow" / "Snakefile"
