"""One dock page per module; the dock finds them here."""
