"""The .dpomdp format, in the dialects of the MADP toolbox and of SDM'Studio."""
