"""Areas, volumes, tonnes and grades, summed in each realization."""
