"""This package holds the baselines: plain BBO, NSGA-II, IS-MOEA, CCMO, IMTCMO and RDEx."""
