"""Finding the layout of a capture from its configuration and its samples.

Every layout is a permutation of the same words, so all give the same power. The right one packs that power into
the fewest cells of the spectrum. Each module here decides one part of the layout, and ``detect`` runs them in turn.
"""
