"""Matrix files: `read` tells the format from the content, and `write` writes any of them."""
