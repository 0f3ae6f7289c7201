"""How a trace is stored: its header, and how it is written, read and queried."""
