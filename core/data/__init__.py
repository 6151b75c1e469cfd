"""The kinds of data, and how each is brought onto a grid."""
