"""The second step: from rows of text to named columns, with time running down."""
