"""The surface's controller, and the patterns that it stores."""
