"""Forward models, which predict measurements from a field."""
