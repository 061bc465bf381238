"""One subpackage a model. None imports another, reads a file or draws."""
