"""The layers that show a 3-D run: the lines of its sections, and its scene in the 3-D view."""
