"""The third step: from columns to the reporting period of each row."""
