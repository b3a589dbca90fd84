"""`droopmpc init --from`: from the columns of a log to a study of its plant."""
