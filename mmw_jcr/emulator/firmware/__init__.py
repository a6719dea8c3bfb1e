"""The emulated firmware images. ``table`` lists them."""
