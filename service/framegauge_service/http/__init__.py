"""What all routes share: access control, request bodies, conditional responses and errors."""
