"""Outside programs: their problem files, inputs and outputs."""
