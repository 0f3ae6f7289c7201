"""The message bodies, a module for each conversation. `catalog` says who may send which."""
