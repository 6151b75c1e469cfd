"""One Processing algorithm per module; the provider finds them here."""
