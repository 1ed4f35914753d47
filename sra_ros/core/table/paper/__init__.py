"""The paper's L1 program, its refitted peaks, and the table made from them."""
