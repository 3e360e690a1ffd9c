"""Programs of earlier revisions, which only stored runs use. Never change their steps."""
