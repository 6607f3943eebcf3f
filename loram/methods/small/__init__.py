"""Methods ``loram`` and ``search`` for many small graphs, from flat arrays to flat arrays.

The recipe is that of ``nearest``, whose Python would take many times as long as its steps do. Here
each step is one kernel over many graphs. Kernels that call kernels take long to compile, so the
steps meet in the batch's arrays. A graph that is too large, or is not proven optimal within its
share of work, is left to ``nearest``.
"""
