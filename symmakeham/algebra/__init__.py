"""Normal forms and summation. Nothing here knows of finance."""
