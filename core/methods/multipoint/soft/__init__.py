"""Soft data with a training image or sections."""
