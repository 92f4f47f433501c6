"""Whether listing states gives what real play gives, for an agent, its wrappers or an opponent."""
