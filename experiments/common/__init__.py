"""Small tools that every other part of `experiments` may use."""
