"""The one-rate market, by Neyman and Pearson (Föllmer and Leukert, 1999)."""
