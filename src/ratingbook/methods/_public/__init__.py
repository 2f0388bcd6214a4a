"""The public face of the methods, by question: each checks its arguments and calls the core."""
