"""Compiled code in a process of its own, where this one may not run any.

That is so in the notarized QGIS for macOS. GEOREALIZE_PYTHON asks for it on Linux too, and names the interpreter.
"""
