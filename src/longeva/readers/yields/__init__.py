"""The layouts that interest rates come in, each reduced to one list of quotes."""
