"""Direct Sampling and QuickSampling on several levels, from large patches down to single cells.

The comment of a tuned constant says what it was *chosen* for, where that is recorded. *Checked on* names the run of
tests/validation/validate_tuning.py that gets worse when the constant is changed. An *unproven* one made none of those
runs clearly better. Limits of time or memory need no such note.
"""
