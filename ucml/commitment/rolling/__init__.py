"""Day after day, each solved with a look-ahead and begun in the state that the last one left."""
