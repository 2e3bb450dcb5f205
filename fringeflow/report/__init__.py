"""What people look at: descriptions, figures, diagrams and HTML pages."""
