"""The public functions, apart from those that `numerics` has. A file is named for its command."""
