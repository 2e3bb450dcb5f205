"""The classical filters, and the claims of the four papers."""
