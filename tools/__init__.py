"""Set-up and demonstration scripts for a checkout."""
