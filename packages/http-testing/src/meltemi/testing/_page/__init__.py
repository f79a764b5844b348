"""Reading HTML: the forms and links of a page."""
