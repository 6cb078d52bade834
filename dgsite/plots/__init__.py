"""Pictures. Each function returns a matplotlib figure in the one house style."""
