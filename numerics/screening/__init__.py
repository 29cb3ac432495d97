"""Quick looks at many points at once. They only say where a careful look should go."""
