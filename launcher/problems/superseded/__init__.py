"""Problems as earlier revisions dealt them, so that stored runs resume and replay."""
