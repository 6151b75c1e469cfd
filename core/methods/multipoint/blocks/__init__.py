"""Block data for Direct Sampling and QuickSampling (Straubhaar, Renard and Mariethoz 2016)."""
