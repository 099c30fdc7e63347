"""The network of an ns-3 program. The module in contrib/sixtyhop runs this as a child process."""
