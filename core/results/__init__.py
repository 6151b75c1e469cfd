"""What is made of finished runs: statistics, merged runs and flow models."""
