"""A gapless bank of RBW filters across a span."""
