"""The firmware images. Each is one object in one file, and ``table`` lists them.

Code outside this folder asks an image what it can do, and never which image it is.
"""
