"""Parts of pages and sheets, which know nothing of the squad."""
