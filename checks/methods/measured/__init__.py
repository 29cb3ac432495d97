"""The methods that judge a statement by measuring it on runs."""
