"""Tables as people save them: from bytes to sheets, and from sheets to names and numbers."""
