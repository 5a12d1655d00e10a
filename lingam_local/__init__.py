"""Local causal discovery with linear non-Gaussian models."""
