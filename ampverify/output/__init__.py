"""Everything that is shown or written."""
