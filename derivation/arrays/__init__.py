"""What is done with statements about arrays: stand-ins for functions, and a normal form."""
