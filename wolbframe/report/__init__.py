"""What people read: HTML pages, their figures, and tables for the terminal."""
