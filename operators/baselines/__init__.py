"""What CMBOA is compared with: plain BBO, NSGA-II, IS-MOEA and CCMO."""
