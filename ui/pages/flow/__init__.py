"""The pages that gather measurements of groundwater flow."""
