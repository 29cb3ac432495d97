"""From a relation and the facts to links that stand on their own."""
