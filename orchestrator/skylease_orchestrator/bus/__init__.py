"""The bus: an XSUB/XPUB relay that checks, records and only then passes on each message."""
