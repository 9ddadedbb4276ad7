"""From a book's streams to its expected payments on a block of scenarios."""
