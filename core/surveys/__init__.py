"""Crosshole surveys and other block data: making them, and judging how a run met them."""
