"""Right whale demography from photo-identification."""
