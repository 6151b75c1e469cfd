"""From samples or travel times to a model."""
