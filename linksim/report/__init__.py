"""What people look at: tables, progress, plots and the HTML page."""
