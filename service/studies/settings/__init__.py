"""Creating, showing, changing and deleting studies."""
