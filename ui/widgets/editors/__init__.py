"""Editors of models, maps and proportions."""
