"""The pages of the Blocks and rays group."""
