"""Files in; Catalogue, PairCounts and Series out. Knows no model."""
