"""`fsp run`: optimise a program."""
