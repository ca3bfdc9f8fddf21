"""Daily counts. They share the stages for files, numbers and questions, and have their own layouts and rows."""
