"""Reading a document that has no marks: its prose gives the facts that marks would have given."""
