"""How a trace is stored: its header, and how it is written, read and queried.

Only this package knows a trace's tables. Others read it through `reader`, `queries` and `lookup`.
"""
