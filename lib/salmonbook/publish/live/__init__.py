"""`salmonbook serve`: the built pages, with a form on each chapter."""
