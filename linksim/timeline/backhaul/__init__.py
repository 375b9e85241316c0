"""The control link between the BS and the surfaces, and its messages."""
