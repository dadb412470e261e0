"""Publishing the book: running its notebooks, and making the site, the slides and the PDF."""
