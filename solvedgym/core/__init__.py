"""The types that every layer shares, and a policy's exact or sampled return. It knows no family."""
