"""Users' own instruments, bases and principles: naming them for a study, and checking them."""
