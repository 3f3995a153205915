"""Reports as HTML: self-contained pages, and fragments for a notebook."""
