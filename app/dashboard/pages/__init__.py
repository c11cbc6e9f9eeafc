"""The dashboard's routes. A GET shows a page; a POST calls one use case and redirects."""
