"""The default way to fill a table: a posterior over simulated backscatterings."""
