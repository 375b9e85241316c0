"""The kinds of value that keys take, and mistakes in them."""
