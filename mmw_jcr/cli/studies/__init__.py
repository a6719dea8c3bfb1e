"""One module for each family of `mmw-jcr study` commands."""
