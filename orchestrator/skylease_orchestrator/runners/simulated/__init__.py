"""The runner in virtual time: one process, where a seed fixes every byte of the trace."""
