"""The subcommands of `calib`, one a file."""
