"""Forms, plots and editors that pages are built from."""
