"""Soft data: probabilities of facies, their calibration from a survey, and what they tell of a method's ground."""
