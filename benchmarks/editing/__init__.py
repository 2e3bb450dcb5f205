"""How soon a result follows an edit."""
