# Marks this folder as a copy of the book: `salmonbook build`, run here, builds from it.
format: 1
