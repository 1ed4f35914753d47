"""SRA as published: the L1 program, its peaks, and the table made from them."""
