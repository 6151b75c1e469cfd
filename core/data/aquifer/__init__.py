"""An aquifer as the user describes it, and the measurements that were made in it."""
