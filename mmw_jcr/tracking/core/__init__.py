"""The tracker's arithmetic, one target and one echo at a time.

A frame has a few tracks and some dozens of echoes, so numpy's cost for each call would outweigh the work. This
package is plain typed Python instead, which mypyc compiles at installation; see ``fast/compilation.py``.
To keep that working:

- Import its modules relatively, and the rest of mmw-jcr only for type checking.
- Give a class that outlives a frame an ``__init__`` that needs no arguments, or a tracker cannot be copied.
- Do not mark a tuple of floats as ``Final``: mypyc 2.5 then fails to read it.
- Unpack one tuple in a statement: ``(a, b), (c, d) = p, q`` makes Python objects of them all.
- Guard divisions, roots and logarithms: unlike numpy's, they raise.
"""
