"""One subpackage a model, one module an algorithm: a model in, a Solution out."""
