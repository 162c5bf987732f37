"""The first step: from a file of any format, or a pandas frame, to rows of text."""
