"""The public graphs of the benchmarks: their origins, and building their folders."""
