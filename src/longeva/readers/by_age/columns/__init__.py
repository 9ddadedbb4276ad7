"""What the columns of a file of rates hold, and which of them a reader uses."""
