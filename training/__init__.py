"""How the shipped networks are made. Nothing else imports torch."""
