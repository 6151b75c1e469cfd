"""The Blocks and rays group of the toolbox."""
