"""The last step: from columns and their periods to one value for each period."""
