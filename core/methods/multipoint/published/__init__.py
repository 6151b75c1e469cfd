"""Direct Sampling and QuickSampling on one level, cell by cell. With refine=0 their bits are frozen."""
