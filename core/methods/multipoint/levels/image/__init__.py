"""The training images as the levels read them."""
