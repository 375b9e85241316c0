"""The base station: the steps that a protocol takes, and the parts that carry them out."""
