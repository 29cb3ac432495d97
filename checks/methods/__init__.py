"""The methods. Each is a kind of statement that knows how to judge itself."""
