"""The pricing principles, and the changes of basis that they make."""
