"""The only room that knows the truth: the channels, and what is sent through them."""
