"""What the runners share: the shell around a state machine, and the network between them."""
