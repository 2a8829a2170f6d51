"""The UVL reader, in order: tokens, formulas and document, imports, tree, constraints."""
