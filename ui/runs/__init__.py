"""Starting, watching and reopening runs."""
