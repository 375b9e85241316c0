"""The kinds of surface, one in each file. base.Surface says what a kind decides."""
